import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE customers (
      id text PRIMARY KEY,
      subject text NOT NULL UNIQUE,
      record bytea NOT NULL,
      version integer NOT NULL,
      waiting_since timestamptz,
      created_at timestamptz NOT NULL,
      updated_at timestamptz NOT NULL
    );
    COMMENT ON COLUMN customers.record IS 'Encrypted: the fields, their review and the callback URL.';
    COMMENT ON COLUMN customers.waiting_since IS 'Set while the operator has to review a field or send a code.';
    CREATE INDEX customers_waiting ON customers (waiting_since, id) WHERE waiting_since IS NOT NULL;

    CREATE TABLE customer_files (
      id uuid PRIMARY KEY,
      subject text NOT NULL,
      customer_id text REFERENCES customers ON UPDATE CASCADE ON DELETE CASCADE,
      content_type text NOT NULL,
      size integer NOT NULL,
      content bytea NOT NULL,
      created_at timestamptz NOT NULL,
      expires_at timestamptz,
      CHECK ((customer_id IS NULL) = (expires_at IS NOT NULL))
    );
    COMMENT ON COLUMN customer_files.subject IS 'Who uploaded it; once it is attached, its customer.';
    COMMENT ON COLUMN customer_files.content IS 'Encrypted.';
    CREATE INDEX customer_files_of_subject ON customer_files (subject);
    CREATE INDEX customer_files_of_customer ON customer_files (customer_id);
    CREATE INDEX customer_files_expiring ON customer_files (expires_at) WHERE expires_at IS NOT NULL;
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP TABLE customer_files, customers');
}
