import { readdirSync, readFileSync } from 'node:fs';
import { useSandbox } from './setup.js';

const FOLDER = new URL('../fixtures/ledger-vectors/', import.meta.url);
const sandbox = useSandbox();

const sorted = (rows, keyOf) => rows.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)));

/** The fields that were recorded, with lists in one order. */
function recordedFields(account) {
  const { sequence, subentry_count, num_sponsoring, num_sponsored, sponsor, thresholds, data } = account;
  const { auth_required, auth_revocable, auth_immutable } = account.flags;
  const balances = account.balances.map(
    ({ asset_type, asset_code, asset_issuer, balance, limit, is_authorized, sponsor }) => ({
      asset: [asset_type, asset_code, asset_issuer].join(),
      balance,
      limit,
      is_authorized,
      sponsor,
    }),
  );
  return {
    ...{ sequence, subentry_count, num_sponsoring, num_sponsored, sponsor, thresholds, data },
    ...{ auth_required, auth_revocable, auth_immutable, home_domain: account.home_domain ?? '' },
    balances: sorted(balances, ({ asset }) => asset),
    signers: sorted(account.signers, ({ key }) => key).map(({ key, weight }) => ({ key, weight })),
  };
}

async function replayLedger({ sequence, close_time, submitted, changed }, addresses) {
  for (const { label, envelope_xdr, hash, tx_status, result_xdr } of submitted) {
    const { body } = await sandbox.post('/transactions_async', { tx: envelope_xdr });
    expect({ label, hash: body.hash, status: body.tx_status }).toEqual({ label, hash, status: tx_status });
    if (tx_status !== 'ERROR') continue;
    expect([label, body.error_result_xdr]).toEqual([label, result_xdr]);
  }

  expect(await sandbox.close(close_time)).toBe(sequence);

  for (const { label, hash, result_xdr } of submitted.filter(({ tx_status }) => tx_status === 'PENDING')) {
    const { status, body } = await sandbox.get(`/transactions/${hash}`);
    const result = status === 404 ? null : body.result_xdr;
    expect([label, result]).toEqual([label, result_xdr ?? null]);
  }
  for (const [name, recorded] of Object.entries(changed)) {
    const { status, body } = await sandbox.get(`/accounts/${addresses[name]}`);
    const account = status === 404 ? null : recordedFields(body);
    expect([sequence, name, account]).toEqual([sequence, name, recorded && recordedFields(recorded)]);
  }
}

test.each(readdirSync(FOLDER))('does what stellar-core did in %s', async (file) => {
  const { accounts, ledgers } = JSON.parse(readFileSync(new URL(file, FOLDER), 'utf8'));
  expect(ledgers).not.toHaveLength(0);
  for (const ledger of ledgers) await replayLedger(ledger, accounts);
});
