import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE webhooks (
      id uuid PRIMARY KEY,
      owner text NOT NULL,
      url bytea NOT NULL,
      events text[] NOT NULL,
      description text,
      is_active boolean NOT NULL,
      secret bytea NOT NULL,
      previous_secret bytea,
      previous_secret_until timestamptz,
      created_at timestamptz NOT NULL
    );
    COMMENT ON TABLE webhooks IS 'Partners'' endpoints. The URL and the secrets are encrypted.';
    CREATE INDEX webhooks_by_owner ON webhooks (owner);

    CREATE TABLE webhook_deliveries (
      id uuid PRIMARY KEY,
      number bigint GENERATED ALWAYS AS IDENTITY,
      webhook_id uuid NOT NULL,
      event text NOT NULL,
      body text NOT NULL,
      attempts integer NOT NULL DEFAULT 0,
      last_status integer,
      last_answer text,
      created_at timestamptz NOT NULL,
      replayed_at timestamptz,
      due_at timestamptz,
      delivered_at timestamptz
    ) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
    COMMENT ON COLUMN webhook_deliveries.webhook_id IS
      'No foreign key: deleting an endpoint must neither hold up nor fail the change of a payout.';
    COMMENT ON COLUMN webhook_deliveries.due_at IS 'Null once it has arrived or been given up.';
    CREATE INDEX webhook_deliveries_in_order ON webhook_deliveries (webhook_id, number);
    CREATE INDEX webhook_deliveries_due ON webhook_deliveries (webhook_id, due_at) WHERE due_at IS NOT NULL;
    CREATE INDEX webhook_deliveries_by_age ON webhook_deliveries ((coalesce(replayed_at, created_at)));
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP TABLE webhook_deliveries, webhooks;');
}
