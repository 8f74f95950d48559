import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    ALTER TABLE partners ADD COLUMN limits jsonb NOT NULL DEFAULT '{}';
    COMMENT ON COLUMN partners.limits IS 'Caps that stand in for those of the config file.';
    CREATE TABLE partner_accounts (
      address text PRIMARY KEY,
      partner_id uuid NOT NULL REFERENCES partners
    );
    COMMENT ON TABLE partner_accounts IS 'The accounts that a partner logs in with, by SEP-10.';

    ALTER TABLE channels ADD COLUMN retired_at timestamptz;

    ALTER TABLE anchor ADD COLUMN next_key text;
    COMMENT ON COLUMN anchor.next_key IS 'The id of the encryption key that a rotation under way is moving to.';
    CREATE TABLE processes (
      name text PRIMARY KEY,
      holds_keys text[] NOT NULL,
      writes_with text NOT NULL,
      seen_at timestamptz NOT NULL
    );
    COMMENT ON TABLE processes IS 'Running servers and the ids of their encryption keys, for a rotation to wait on.';

    CREATE TABLE approvals (
      payer text NOT NULL,
      asset text NOT NULL,
      sequence bigint NOT NULL,
      amount bigint NOT NULL,
      at timestamptz NOT NULL,
      PRIMARY KEY (payer, asset, sequence)
    );
    COMMENT ON TABLE approvals IS 'What SEP-8 has approved in the last day, whether or not it was sent.';
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw(`
    DROP TABLE approvals, processes, partner_accounts;
    ALTER TABLE anchor DROP COLUMN next_key;
    ALTER TABLE channels DROP COLUMN retired_at;
    ALTER TABLE partners DROP COLUMN limits;
  `);
}
