import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.raw(`
    CREATE TABLE anchor (
      one boolean PRIMARY KEY DEFAULT true CHECK (one),
      network text NOT NULL,
      operator text NOT NULL,
      key_check bytea NOT NULL,
      halted text,
      feed_cursor text NOT NULL,
      feed_turn integer NOT NULL DEFAULT 0
    );
    COMMENT ON TABLE anchor IS 'One row: whose database this is, and what all replicas must agree on.';

    CREATE TABLE partners (
      id uuid PRIMARY KEY,
      name text NOT NULL UNIQUE,
      needs_second_key boolean NOT NULL DEFAULT false,
      created_at timestamptz NOT NULL
    );
    CREATE TABLE api_keys (
      id uuid PRIMARY KEY,
      partner_id uuid NOT NULL REFERENCES partners,
      hash bytea NOT NULL UNIQUE,
      created_at timestamptz NOT NULL,
      revoked_at timestamptz
    );
    CREATE TABLE funding_accounts (
      address text PRIMARY KEY,
      partner_id uuid NOT NULL REFERENCES partners,
      secret bytea NOT NULL
    );
    CREATE INDEX funding_accounts_by_partner ON funding_accounts (partner_id);

    CREATE TABLE channels (
      address text PRIMARY KEY,
      secret bytea NOT NULL,
      sequence bigint NOT NULL
    );
    COMMENT ON COLUMN channels.sequence IS 'The last sequence number that a settled envelope used.';

    CREATE TABLE envelopes (
      inner_hash text PRIMARY KEY,
      hash text NOT NULL UNIQUE,
      channel text NOT NULL,
      sequence bigint NOT NULL,
      max_time timestamptz NOT NULL,
      inner_xdr text,
      bid bigint NOT NULL,
      operations integer NOT NULL,
      lumens bigint NOT NULL,
      steps jsonb NOT NULL,
      state text NOT NULL CHECK (state IN ('pending', 'applied', 'failed', 'expired')),
      refusal jsonb,
      checked_ledger integer NOT NULL,
      ledger integer,
      fee_charged bigint,
      created_at timestamptz NOT NULL
    );
    COMMENT ON COLUMN envelopes.channel IS 'Its source: a channel, unless a recipient or an issuer has signed it too.';
    CREATE INDEX envelopes_by_source ON envelopes (channel, sequence);
    CREATE UNIQUE INDEX envelopes_one_for_each_channel ON envelopes (channel) WHERE state = 'pending';

    CREATE SEQUENCE payout_numbers;
    CREATE TABLE payouts (
      id uuid PRIMARY KEY,
      number bigint NOT NULL UNIQUE,
      version integer NOT NULL,
      owner text NOT NULL,
      status text NOT NULL CHECK (status IN ('initializing', 'pending_payment', 'pending_claim', 'claiming',
                                             'claimed', 'returning', 'expired', 'cancelled', 'failed')),
      address text NOT NULL UNIQUE,
      secret bytea NOT NULL,
      asset text NOT NULL,
      amount bigint NOT NULL CHECK (amount > 0),
      fee bigint NOT NULL CHECK (fee >= 0 AND fee < amount),
      out_asset text,
      out_amount bigint,
      funder text,
      terms jsonb,
      recovery_address text NOT NULL,
      recovery_memo text,
      declared_address text NOT NULL,
      declared_memo text,
      code_hash bytea UNIQUE,
      code bytea,
      pin bytea,
      pin_failures integer NOT NULL,
      note text,
      metadata json,
      idempotency_key text,
      request_hash bytea,

      lent bigint NOT NULL,
      held bigint NOT NULL,
      clawed_back bigint NOT NULL DEFAULT 0,
      sequence bigint,
      known_ledger integer NOT NULL,
      closed_ledger integer,

      plan jsonb,
      lane smallint,
      envelope text REFERENCES envelopes,
      cohort text,
      nudges integer NOT NULL,
      check_at timestamptz,
      failures integer NOT NULL,
      problem text,
      problem_since timestamptz,

      claim_id uuid,
      return_reason text,
      open_hash text,
      funding_hash text,
      close_hash text,
      merge_hash text,
      claimable_balance_id text,
      created_at timestamptz NOT NULL,
      updated_at timestamptz NOT NULL,
      expires_at timestamptz NOT NULL,
      funded_at timestamptz,
      ended_at timestamptz,
      CHECK (lane IS NULL OR (envelope IS NULL AND plan IS NOT NULL))
    ) WITH (fillfactor = 80, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
    CREATE UNIQUE INDEX payouts_by_idempotency_key ON payouts (owner, idempotency_key)
      WHERE idempotency_key IS NOT NULL;
    CREATE INDEX payouts_by_owner ON payouts (owner, number);
    CREATE INDEX payouts_by_owner_and_status ON payouts (owner, status, number);
    CREATE INDEX payouts_ready ON payouts (owner, lane, number) WHERE lane IS NOT NULL;
    CREATE INDEX payouts_to_check ON payouts (check_at) WHERE check_at IS NOT NULL;
    CREATE INDEX payouts_to_expire ON payouts (expires_at)
      WHERE status IN ('initializing', 'pending_payment', 'pending_claim');
    CREATE INDEX payouts_unfunded ON payouts (known_ledger) WHERE status = 'pending_payment';
    CREATE UNIQUE INDEX payouts_being_funded ON payouts (funder) WHERE plan ->> 'kind' = 'fund';
    CREATE INDEX payouts_with_problems ON payouts (problem_since) WHERE problem IS NOT NULL;

    CREATE TABLE claims (
      id uuid PRIMARY KEY,
      payout_id uuid NOT NULL REFERENCES payouts,
      status text NOT NULL CHECK (status IN ('waiting', 'sending', 'paid', 'failed', 'void')),
      destination text NOT NULL,
      account text NOT NULL,
      memo text,
      patient boolean NOT NULL,
      takes_claimable_balance boolean NOT NULL,
      cosigned boolean NOT NULL,
      obstacle jsonb,
      failures integer NOT NULL,
      created_at timestamptz NOT NULL
    );
    CREATE INDEX claims_by_payout ON claims (payout_id);
    CREATE UNIQUE INDEX claims_one_winner ON claims (payout_id) WHERE status IN ('sending', 'paid');
    CREATE INDEX claims_that_failed ON claims (account, created_at) WHERE failures > 0;

    CREATE TABLE remittances (
      id uuid PRIMARY KEY,
      payout_id uuid NOT NULL REFERENCES payouts,
      purpose text NOT NULL CHECK (purpose IN ('refund', 'new_account')),
      asset text NOT NULL,
      amount bigint NOT NULL CHECK (amount > 0),
      destination text,
      memo text,
      life jsonb,
      way text,
      envelope text REFERENCES envelopes,
      check_at timestamptz,
      failures integer NOT NULL DEFAULT 0,
      problem text,
      hash text,
      created_at timestamptz NOT NULL
    );
    COMMENT ON TABLE remittances IS 'Money that goes anywhere but to the recipient. With no hash, the operator owes it.';
    COMMENT ON COLUMN remittances.life IS 'With no destination yet: the ledgers whose payments say whose it is.';
    CREATE INDEX remittances_by_payout ON remittances (payout_id);
    CREATE INDEX remittances_owed ON remittances (created_at) WHERE hash IS NULL;

    CREATE TABLE tallies (
      name text PRIMARY KEY,
      total numeric NOT NULL
    ) WITH (fillfactor = 30);
    COMMENT ON TABLE tallies IS 'Running totals, so that no limit or count has to scan the payouts.';

    CREATE TABLE rate_limits (
      key varchar(255) PRIMARY KEY,
      points integer NOT NULL DEFAULT 0,
      expire numeric
    );
  `);
}

export async function down(knex: Knex): Promise<void> {
  await knex.raw(`
    DROP TABLE rate_limits, tallies, remittances, claims, payouts, envelopes, channels, funding_accounts,
      api_keys, partners, anchor;
    DROP SEQUENCE payout_numbers;
  `);
}
