import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE escrow_contracts (
      address text PRIMARY KEY,
      deployed_at timestamptz NOT NULL,
      feed_ledger integer NOT NULL
    );
    COMMENT ON TABLE escrow_contracts IS 'New payouts go into the one that was deployed last.';
    COMMENT ON COLUMN escrow_contracts.feed_ledger IS 'Its events have been read up to this ledger.';

    ALTER TABLE payouts ADD COLUMN escrow jsonb, ADD COLUMN signed_until timestamptz;
    CREATE UNIQUE INDEX payouts_in_escrow ON payouts ((escrow ->> 'key')) WHERE escrow IS NOT NULL;

    ALTER TABLE partners ADD COLUMN custody text NOT NULL DEFAULT 'account' CHECK (custody IN ('account', 'contract'));
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw(`
    ALTER TABLE partners DROP COLUMN custody;
    ALTER TABLE payouts DROP COLUMN escrow, DROP COLUMN signed_until;
    DROP TABLE escrow_contracts;
  `);
}
