import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE transfers (
      id uuid PRIMARY KEY,
      number bigint NOT NULL UNIQUE,
      version integer NOT NULL,
      subject text NOT NULL,
      client_domain text,
      protocol text NOT NULL CHECK (protocol IN ('sep6', 'sep24', 'sep31')),
      kind text NOT NULL,
      asset text NOT NULL,
      lang text NOT NULL,
      stage text NOT NULL,

      route text,
      method text,
      in_asset text,
      out_asset text,
      amount bigint CHECK (amount > 0),
      price jsonb,
      quote_id text,
      quote_expires_at timestamptz,
      account text NOT NULL,
      destination text,
      memo text,
      refund_memo text,
      takes_claimable_balance boolean NOT NULL,
      sender_id text,
      receiver_id text,
      details bytea NOT NULL,

      payout_id uuid REFERENCES payouts,
      claim_id uuid REFERENCES claims,
      link_hash bytea,

      office_status text,
      office jsonb NOT NULL,
      received_at timestamptz,
      external_transaction_id text,
      stellar_transaction_id text,
      message text,

      interactive_opened boolean NOT NULL,
      announced_status text,
      deadline timestamptz,
      due_at timestamptz,
      started_at timestamptz NOT NULL,
      updated_at timestamptz NOT NULL
    );
    COMMENT ON COLUMN transfers.announced_status IS 'Only to notice a change. The status itself is always derived.';
    CREATE SEQUENCE transfer_numbers;
    CREATE INDEX transfers_history ON transfers (subject, protocol, asset, number);
    CREATE INDEX transfers_by_protocol ON transfers (protocol, number);
    CREATE INDEX transfers_by_payout ON transfers (payout_id) WHERE payout_id IS NOT NULL;
    CREATE INDEX transfers_by_stellar_id ON transfers (stellar_transaction_id) WHERE stellar_transaction_id IS NOT NULL;
    CREATE INDEX transfers_by_external_id ON transfers (external_transaction_id)
      WHERE external_transaction_id IS NOT NULL;
    CREATE INDEX transfers_due ON transfers (due_at) WHERE due_at IS NOT NULL;
    CREATE INDEX transfers_waiting ON transfers (subject)
      WHERE stage IN ('form', 'kyc', 'review', 'starting', 'awaiting_deposit');
    CREATE INDEX transfers_by_announced_status ON transfers (announced_status, number);
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw('DROP TABLE transfers; DROP SEQUENCE transfer_numbers');
}
