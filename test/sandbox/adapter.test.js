/** The adapter against what a real Horizon does and the sandbox does not. A proxy plays those parts. */
import { Networks } from '@stellar/stellar-sdk';
import { createHorizonLedger } from '../../dist/src/ledger/horizon/horizon.js';
import { problem, startProxy } from '../support/proxy.js';
import { alice, bob, carol, feeBump, hashOf, issuer, pay, START, useFundedSandbox } from './setup.js';

const sandbox = useFundedSandbox();
let proxy, ledger;
beforeAll(async () => (proxy = await startProxy(sandbox.url)));
afterAll(() => proxy.stop());
beforeEach(() => {
  proxy.fault = undefined;
  ledger = createHorizonLedger([proxy.url], Networks.TESTNET);
});

const json = (body, status = 200) => ({ status, headers: {}, body: JSON.stringify(body) });
const at = (seconds) => new Date((START + seconds) * 1000);

/** Changes the JSON of one route. */
const rewriting = (route, change) => async (request, forward) =>
  request.path.split('?')[0] === route ? json(change(JSON.parse((await forward()).body))) : undefined;

/** Alice's payment in bob's fee bump, good for 20 seconds. */
async function envelope() {
  const inner = await sandbox.build(alice, [pay(issuer)], {
    timebounds: { minTime: 0, maxTime: START + 20 },
  });
  const sent = {
    innerHash: hashOf(inner),
    source: alice.address,
    sequence: BigInt(inner.sequence),
    maxTime: at(20),
  };
  return { bump: feeBump(inner, bob), sent };
}

async function tipAt(seconds) {
  await sandbox.close(START + seconds);
  return ledger.tip();
}

test('a fee bump found by its inner hash has the outer hash, as its payments do', async () => {
  const { bump, sent } = await envelope();
  expect(await ledger.submit(bump.toXdr())).toEqual({ status: 'queued' });
  expect(await ledger.submit(bump.toXdr())).toEqual({ status: 'queued' });
  expect(await ledger.fate(sent, await tipAt(5))).toMatchObject({
    inclusion: { hash: hashOf(bump), ledger: 4, result: { code: 'txSuccess', feeCharged: 200n } },
  });
  expect((await ledger.payments(ledger.cursorAfter(3))).payments).toMatchObject([{ hash: hashOf(bump) }]);
});

describe('under a rate limit that lets one request through at a time', () => {
  function refuseEveryOther() {
    let count = 0;
    proxy.fault = () =>
      count++ % 2 ? problem(429, 'rate_limit_exceeded', { 'retry-after': '0' }) : undefined;
  }

  test.each([
    ['included', true],
    ['dead', false],
  ])('an overdue envelope is still found %s', async (state, isSent) => {
    const { bump, sent } = await envelope();
    if (isSent) await sandbox.outcome(bump);
    const tip = await tipAt(21);
    refuseEveryOther();
    expect((await ledger.fate(sent, tip)).state).toBe(state);
  });

  test('the payments feed moves', async () => {
    await ledger.tip();
    refuseEveryOther();
    expect((await ledger.payments(ledger.cursorAfter(2))).payments).toHaveLength(3);
  });
});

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

test('an account that Horizon knows no history of has sent and received nothing', async () => {
  expect(await ledger.transactionsOf(carol.address, 0n)).toEqual([]);
  expect(await ledger.paymentsTo(carol.address, 0)).toEqual([]);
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
  const state = { isDone: false };
  const funded = ledger.friendbot(carol.address).finally(() => (state.isDone = true));
  while (!state.isDone) await sandbox.next();
  await funded;
  expect((await ledger.account(carol.address)).account).not.toBeNull();
});
