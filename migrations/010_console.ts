import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE console_sessions (
      token_hash bytea PRIMARY KEY,
      is_operator boolean NOT NULL,
      key_proof bytea NOT NULL,
      created_at timestamptz NOT NULL
    );
    COMMENT ON COLUMN console_sessions.key_proof IS 'Ties it to the key that signed in, without holding that key.';
    CREATE INDEX console_sessions_by_age ON console_sessions (created_at);

    CREATE INDEX batch_rows_by_id ON batch_rows (id);
    CREATE INDEX claims_by_account ON claims (account);
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP INDEX claims_by_account, batch_rows_by_id; DROP TABLE console_sessions;');
}
