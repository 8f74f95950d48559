import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE batches (
      id uuid PRIMARY KEY,
      number bigint GENERATED ALWAYS AS IDENTITY,
      owner text NOT NULL,
      name text,
      status text NOT NULL CHECK (status IN ('draft', 'running', 'completed', 'cancelled')),
      funder text NOT NULL,
      expires_in integer NOT NULL,
      count integer NOT NULL CHECK (count > 0),
      direct_count integer NOT NULL,
      totals jsonb NOT NULL,
      fingerprint bytea NOT NULL,
      warnings jsonb NOT NULL,
      uploaded_by text NOT NULL,
      started_by text,
      made integer NOT NULL CHECK (made <= count),
      counts jsonb NOT NULL,
      recalled integer,
      waiting jsonb,
      due_at timestamptz,
      created_at timestamptz NOT NULL,
      forget_at timestamptz,
      started_at timestamptz,
      stopped_at timestamptz,
      ended_at timestamptz
    ) WITH (fillfactor = 50);
    CREATE INDEX batches_by_owner ON batches (owner, number);
    CREATE INDEX batches_by_fingerprint ON batches (owner, fingerprint);
    CREATE INDEX batches_unended ON batches (owner, status) WHERE ended_at IS NULL;
    CREATE INDEX batches_due ON batches (due_at) WHERE due_at IS NOT NULL;

    CREATE TABLE batch_rows (
      batch_id uuid NOT NULL REFERENCES batches ON DELETE CASCADE,
      position integer NOT NULL,
      line integer NOT NULL,
      id text NOT NULL,
      asset text NOT NULL,
      amount bigint NOT NULL CHECK (amount > 0),
      expires_in integer,
      pin bytea,
      note text,
      payment_id text,
      wallet text,
      wallet_memo text,
      PRIMARY KEY (batch_id, position)
    );
    COMMENT ON TABLE batch_rows IS 'A file''s rows, which never change. A payout''s id follows from its row''s key.';

    CREATE TABLE batch_digests (
      batch_id uuid PRIMARY KEY REFERENCES batches ON DELETE CASCADE,
      digests bytea NOT NULL
    );
    COMMENT ON TABLE batch_digests IS 'Sorted hashes of each row''s id and amount, to compare whole files quickly.';

    CREATE TABLE batch_claims (
      batch_id uuid NOT NULL REFERENCES batches ON DELETE CASCADE,
      at timestamptz NOT NULL,
      count integer NOT NULL,
      PRIMARY KEY (batch_id, at)
    );
    COMMENT ON TABLE batch_claims IS 'How many rows were claimed in each ten seconds.';
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP TABLE batch_claims, batch_digests, batch_rows, batches');
}
