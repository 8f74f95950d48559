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
      due_at timestamptz
    ) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
    COMMENT ON TABLE deliveries IS 'Callbacks that have yet to arrive. The URL and the body are encrypted.';
    COMMENT ON COLUMN deliveries.due_at IS 'Null while an earlier callback of its stream has yet to arrive.';
    CREATE INDEX deliveries_in_order ON deliveries (stream, id);
    CREATE INDEX deliveries_due ON deliveries (host, due_at) WHERE due_at IS NOT NULL;
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('deliveries');
}
