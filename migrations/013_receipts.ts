import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE receipts (
      address text NOT NULL,
      hash text NOT NULL,
      asset text NOT NULL,
      position integer NOT NULL,
      number bigint GENERATED ALWAYS AS IDENTITY,
      ledger integer NOT NULL,
      at timestamptz NOT NULL,
      payer text NOT NULL,
      amount bigint,
      memo text,
      PRIMARY KEY (address, hash, asset, position)
    );
    COMMENT ON TABLE receipts IS 'Payments into accounts whose money goes back to whoever paid it.';
    COMMENT ON COLUMN receipts.position IS 'Among the payments of its transaction to this address in this asset.';
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP TABLE receipts');
}
