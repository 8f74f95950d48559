import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE quotes (
      id text PRIMARY KEY,
      subject text NOT NULL,
      context text NOT NULL,
      method text NOT NULL,
      method_named boolean NOT NULL,
      sell_asset text NOT NULL,
      sell_amount bigint NOT NULL CHECK (sell_amount > 0),
      buy_asset text NOT NULL,
      buy_amount bigint NOT NULL CHECK (buy_amount > 0),
      fee_asset text NOT NULL,
      fee_total bigint NOT NULL CHECK (fee_total >= 0),
      fee_details jsonb NOT NULL,
      reserves boolean NOT NULL,
      created_at timestamptz NOT NULL,
      expires_at timestamptz NOT NULL,
      used_at timestamptz
    );
    COMMENT ON TABLE quotes IS 'Firm SEP-38 quotes. Amounts are stroops, off-chain ones too.';
    COMMENT ON COLUMN quotes.reserves IS 'Whether it holds buy_amount of the inventory until it expires.';
    CREATE INDEX quotes_reserving ON quotes (buy_asset, expires_at) WHERE reserves;
    CREATE INDEX quotes_unused_of_subject ON quotes (subject, expires_at) WHERE used_at IS NULL;
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('quotes');
}
