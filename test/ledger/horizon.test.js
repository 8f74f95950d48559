/** The Horizon adapter against what a real Horizon does and the sandbox does not. A proxy plays those parts. */
import { json, problem } from '../support/proxy.js';
import { alice, bob, carol, issuer } from '../sandbox/setup.js';
import { onHorizon, useLedger } from './setup.js';

const { sandbox, proxy, ledger, envelope, tipAt, whileClosing } = useLedger(onHorizon);

/** Changes the JSON of one route. */
const rewriting = (route, change) => async (request, forward) =>
  request.path.split('?')[0] === route ? json(change(JSON.parse((await forward()).body))) : undefined;

describe('when the tip comes from a current server and the rest from one that lags', () => {
  async function lagWith(headers) {
    const account = await sandbox.account(alice);
    const { bump, sent } = await envelope();
    expect(await sandbox.outcome(bump)).toBe('ok');
    proxy.fault = ({ path }) => {
      if (path.startsWith('/transactions/')) return problem(404, 'not_found');
      return path.startsWith('/accounts/') ? { ...json(account), headers } : undefined;
    };
    return sent;
  }

  test.each([
    ['is old', { 'latest-ledger': '3' }],
    ['is dropped', {}],
    ['is doubled', { 'latest-ledger': ['3', '3'] }],
  ])('an applied envelope is not called dead if Latest-Ledger %s', async (_, headers) => {
    const sent = await lagWith(headers);
    expect(await ledger.fate(sent, await tipAt(60))).toEqual({ state: 'unknown' });
  });
});

test('without Latest-Ledger, a lost envelope is dead ten minutes after its time bound', async () => {
  const { sent } = await envelope();
  proxy.fault = async (_request, forward) => ({ ...(await forward()), headers: {} });
  expect((await ledger.fate(sent, await tipAt(620))).state).toBe('unknown');
  expect((await ledger.fate(sent, await tipAt(621))).state).toBe('dead');
});

test('a page says whether its cursor is older than the history', async () => {
  proxy.fault = rewriting('/', (root) => ({ ...root, history_elder_ledger: 3 }));
  expect((await ledger.payments(ledger.cursorAfter(1))).hasGap).toBe(true);
  expect((await ledger.payments(ledger.cursorAfter(2))).hasGap).toBe(false);
});

test.each([
  ['a quiet network with many contract calls', { p10: '100', p70: '85000' }, 1000n],
  ['a surge', { p10: '4000', p70: '6000' }, 6000n],
])('the market fee in %s', async (_, fee_charged, fee) => {
  proxy.fault = rewriting('/fee_stats', (stats) => ({ ...stats, fee_charged }));
  expect(await ledger.marketFee()).toBe(fee);
});

test("a contract call's transfers and mints are payments, whatever their size", async () => {
  const contract = 'CAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABSC4';
  const usd = { asset_type: 'credit_alphanum4', asset_code: 'USD', asset_issuer: issuer.address };
  const asset_balance_changes = [
    { asset_type: 'native', type: 'transfer', from: contract, to: alice.address, amount: '2.5000000' },
    { ...usd, type: 'burn', from: bob.address, amount: '1.0000000' },
    { ...usd, type: 'mint', to: contract, amount: '17014118346046923173168730371588.4105727' },
  ];
  proxy.fault = rewriting('/payments', ({ _embedded: { records } }) => {
    const { paging_token, transaction_hash, created_at } = records[0];
    const call = { paging_token, transaction_hash, created_at, type: 'invoke_host_function' };
    return { _embedded: { records: [{ ...call, asset_balance_changes }] } };
  });
  expect((await ledger.payments(ledger.cursorAfter(2))).payments).toMatchObject([
    { from: contract, to: alice.address, asset: 'native', amount: 25_000_000n },
    { from: issuer.address, to: contract, asset: `USD:${issuer.address}`, amount: null },
  ]);
});

test('a Horizon that takes no submissions says so', async () => {
  const { bump } = await envelope();
  proxy.fault = ({ method }) =>
    method === 'POST' ? problem(403, 'transaction_submission_disabled') : undefined;
  await expect(ledger.submit(bump.toXdr())).rejects.toMatchObject({
    detail: 'status 403, transaction_submission_disabled',
  });
});

test('friendbot is followed to its own server', async () => {
  proxy.fault = ({ path }) =>
    path.startsWith('/friendbot') ? { status: 307, headers: { location: sandbox.url + path } } : undefined;
  await whileClosing(ledger.friendbot(carol.address));
  expect((await ledger.account(carol.address)).account).not.toBeNull();
});
