import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE deliveries (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      stream text NOT NULL,
      host text NOT NULL,
      message bytea NOT NULL,
      attempts integer NOT NULL DEFAULT 0,
      created_at timestamptz NOT NULL,
      due_at timestamptz NOT NULL
    );
    COMMENT ON TABLE deliveries IS 'Callbacks that have yet to arrive. The URL and the body are encrypted.';
    CREATE INDEX deliveries_in_order ON deliveries (stream, id);
    CREATE INDEX deliveries_due ON deliveries (due_at);
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('deliveries');
}
