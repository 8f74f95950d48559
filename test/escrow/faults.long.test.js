import { readFile } from 'node:fs/promises';
import { Keypair, xdr } from '@stellar/stellar-sdk';
import { formatAmount } from '../../dist/src/common/amount.js';
import { createDatabase } from '../support/database.js';
import { eventually } from '../support/processes.js';
import { NO_ANSWER, resultIn, rpcCallOf, rpcResult } from '../support/proxy.js';
import { describeWithSoroban } from '../support/soroban.js';
import { stroops } from '../support/stellar.js';
import { callIn, finished, startEscrowWorld } from './setup.js';

const TEN = stroops(10);
const AT_ONCE = { Prefer: 'respond-async' };

describeWithSoroban('the escrow behind a node that misbehaves', () => {
  let world, stellar, funder;
  beforeAll(async () => {
    world = await startEscrowWorld({ proxy: true, env: { ENVELOPE_TTL_SECONDS: '2', RATE_LIMITS: 'off' } });
    ({ stellar } = world);
    funder = world.demo.fundingAccount;
  });
  afterEach(() => (world.proxy.fault = undefined));
  afterAll(() => world?.stop());

  const balancesOf = (...keys) => Promise.all(keys.map((key) => stellar.balance(key.publicKey())));
  const payoutAndTwoWallets = () => Promise.all([world.sendInEscrow(), stellar.wallet(), stellar.wallet()]);

  /** Starts a claim whose signed sweep the node keeps, while it says that the sweep would fail. */
  async function leakSweep(payout, wallet) {
    let sweep;
    world.proxy.fault = (request) => {
      const seen = callIn(request, 'sweep');
      sweep = seen ?? sweep;
      return seen && rpcResult({ error: 'HostError: Error(Contract, #13)', latestLedger: 1 });
    };
    const answer = world.redeem(payout, wallet);
    await eventually(() => sweep);
    return { sweep, answer };
  }

  test('a claim holds its link while its signature can be used, and whoever uses it pays that claim', async () => {
    const [payout, wallet, other] = await payoutAndTwoWallets();
    const { sweep, answer } = await leakSweep(payout, wallet);
    await eventually(async () => (await world.read(payout)).problem);
    expect((await world.redeem(payout, other)).body.code).toBe('ALREADY_CLAIMED');
    const { hash } = await world.invoke(other, sweep);
    expect((await answer).body).toMatchObject({
      success: true,
      txHash: hash,
      destination: wallet.publicKey(),
    });
    expect(await balancesOf(wallet, other)).toEqual([TEN, 0n]);
  });

  test('once a claim has failed, its signature is dead', async () => {
    const [payout, wallet, other] = await payoutAndTwoWallets();
    const { sweep, answer } = await leakSweep(payout, wallet);
    expect((await answer).body.code).toBe('CONTRACT_REFUSED');
    await expect(world.invoke(wallet, sweep)).rejects.toThrow('Error(Contract, #10)');
    world.proxy.fault = undefined;
    expect((await world.redeem(payout, other)).status).toBe(200);
    expect(await balancesOf(wallet, other)).toEqual([0n, TEN]);
  });

  test('a sweep that fails in a ledger leaves the money for another claim', async () => {
    const [payout, wallet, other] = await payoutAndTwoWallets();
    let removed;
    world.proxy.fault = async (request) => {
      if (rpcCallOf(request).method === 'sendTransaction') await (removed ??= stellar.trust(wallet, '0'));
    };
    expect((await world.redeem(payout, wallet)).body.code).toBe('NO_TRUSTLINE');
    expect((await world.redeem(payout, other)).status).toBe(200);
    expect(await balancesOf(wallet, other)).toEqual([null, TEN]);
  });

  test('a link sponsors one wallet, even if that claim then fails', async () => {
    const [payout, key, wallet] = [await world.sendInEscrow(), Keypair.random(), await stellar.wallet()];
    const signedTransaction = await world.cosign(payout, key);
    world.proxy.fault = (request) =>
      callIn(request, 'sweep') && rpcResult({ error: 'HostError', latestLedger: 1 });
    expect((await world.redeem(payout, key, { signedTransaction })).body.code).toBe('CONTRACT_REFUSED');
    world.proxy.fault = undefined;
    expect((await world.prepare(payout, Keypair.random())).body.code).toBe('NOT_SPONSORED');
    await world.redeem(payout, wallet);
    expect(await balancesOf(key, wallet)).toEqual([0n, TEN]);
  });

  test("a node's own trouble is no refusal, and its lag fails no sponsored claim", async () => {
    const [payout, key] = [await world.sendInEscrow(), Keypair.random()];
    const signedTransaction = await world.cosign(payout, key);
    const accountKey = xdr.LedgerKey.account(
      new xdr.LedgerKeyAccount({ accountId: key.xdrAccountId() }),
    ).toXdr('base64');
    const stale = await stellar.latest();
    let [lags, troubledUntil] = [3, undefined];
    world.proxy.fault = async (request) => {
      if (callIn(request, 'sweep') && Date.now() < (troubledUntil ??= Date.now() + 12_000))
        return rpcResult({ error: 'preflight queue full', latestLedger: stale });
      const isSponsored = request.body.includes(accountKey) && (await stellar.account(key.publicKey()));
      return isSponsored && lags-- > 0 ? rpcResult({ entries: [], latestLedger: stale }) : undefined;
    };
    expect((await world.redeem(payout, key, { signedTransaction })).body).toMatchObject({ success: true });
    expect(lags).toBeLessThan(0);
    expect(await balancesOf(key)).toEqual([TEN]);
  });

  test('an operator with no lumens to lend still pays a claim', async () => {
    const [payout, wallet] = await Promise.all([world.sendInEscrow(), stellar.wallet()]);
    const operator = Keypair.fromSecret(
      /OPERATOR_SECRET="(\w+)"/.exec(await readFile(`${world.folder}/.data/keys.env`, 'utf8'))[1],
    );
    const { subentry_count, num_sponsoring } = await stellar.account(operator.publicKey());
    const reserve = BigInt(2 + subentry_count + num_sponsoring) * stroops('0.5');
    const spare = formatAmount(
      (await stellar.balance(operator.publicKey(), 'native')) - reserve - stroops(1),
    );
    await stellar.pay(operator, wallet.publicKey(), spare, { asset: 'native' });
    await world.untilLedger((await stellar.latest()) + 3);
    const { status } = await world.redeem(payout, wallet);
    await stellar.pay(wallet, operator.publicKey(), spare, { asset: 'native' });
    expect([status, ...(await balancesOf(wallet))]).toEqual([200, TEN]);
  });

  test('a call that the node prices over the limit is not sent', async () => {
    const before = await stellar.balance(funder);
    world.proxy.fault = async (request, forward) => {
      if (!callIn(request, 'open')) return undefined;
      const result = resultIn(await forward());
      const data = Buffer.from(result.transactionData, 'base64');
      data.writeBigInt64BE(stroops(400), data.length - 8);
      return rpcResult({ ...result, transactionData: data.toString('base64') });
    };
    const payout = await world.sendInEscrow({}, AT_ONCE);
    await eventually(async () => /MAX_CONTRACT_FEE_STROOPS/.test((await world.read(payout)).problem));
    expect(await stellar.balance(funder)).toBe(before);
    world.proxy.fault = undefined;
    await world.reaches(payout, 'pending_claim');
    expect(await stellar.balance(funder)).toBe(before - TEN);
  });

  test('lost requests, lost answers and kills pay each payout once', async () => {
    const [wallet, before, held] = await Promise.all([
      stellar.wallet(),
      stellar.balance(funder),
      world.held(),
    ]);
    let count = 0;
    world.proxy.fault = async (request, forward) => {
      if (
        !['sendTransaction', 'simulateTransaction'].includes(rpcCallOf(request).method) ||
        ++count % 3 === 0
      )
        return undefined;
      if (count % 3 === 1) await forward();
      return NO_ANSWER;
    };
    async function killAfter(status) {
      await eventually(async () =>
        (await Promise.all(payouts.map(world.read))).some((each) => each.status === status),
      );
      await world.server.stop('SIGKILL');
      await world.start();
    }
    const payouts = await Promise.all(Array.from({ length: 24 }, () => world.sendInEscrow({}, AT_ONCE)));
    const unclaimed = await Promise.all(
      Array.from({ length: 6 }, () => world.sendInEscrow({ expiresIn: 12 }, AT_ONCE)),
    );
    await killAfter('pending_claim');
    await Promise.all(payouts.map((payout) => world.reaches(payout, 'pending_claim')));
    const cutOff = Promise.allSettled(payouts.map((payout) => world.redeem(payout, wallet)));
    await killAfter('claimed');
    await cutOff;
    await Promise.all(payouts.map((payout) => world.redeem(payout, wallet)));
    await Promise.all(payouts.map((payout) => world.reaches(payout, 'claimed')));
    await Promise.all(unclaimed.map((payout) => world.reaches(payout, 'expired')));
    expect([...(await balancesOf(wallet)), await stellar.balance(funder), await world.held()]).toEqual([
      24n * TEN,
      before - 24n * TEN,
      held,
    ]);
  });

  test('a database restored from a backup catches up with the contract', async () => {
    const [wallet, before, held, lumens] = await Promise.all([
      stellar.wallet(),
      stellar.balance(funder),
      world.held(),
      world.operatorLumens(),
    ]);
    const send = (amount, fields) => world.sendInEscrow({ amount, ...fields });
    const [untouched, toClaim, toCosign] = await Promise.all([send('1'), send('2'), send('4')]);
    await world.server.stop();
    const backup = await createDatabase({ copyOf: world.database });
    await world.start();
    const [lost, lostAndClaimed] = await Promise.all([send('8', { expiresIn: 20 }), send('16')]);
    const keys = [Keypair.random(), Keypair.random()];
    const cosign = async (payout, key) =>
      world.redeem(payout, key, { signedTransaction: await world.cosign(payout, key) });
    await Promise.all([
      world.redeem(toClaim, wallet),
      cosign(toCosign, keys[0]),
      cosign(lostAndClaimed, keys[1]),
    ]);
    await world.server.stop('SIGKILL');

    world.env.DATABASE_URL = backup.url;
    try {
      const notes = await finished(world.run(['audit', '--repair']));
      expect(notes).toContain(
        `16 USDC was delivered to ${keys[1].publicKey()} by a payout that the backup does not have`,
      );
      expect(notes).toContain(
        `8 USDC is in escrow for a payout that the backup does not have (${lost.publicKey})`,
      );
      await world.start();
      expect(await world.reaches(toClaim, 'claimed')).toMatchObject({ destination: wallet.publicKey() });
      expect(await world.reaches(toCosign, 'claimed')).toMatchObject({ destination: keys[0].publicKey() });
      expect((await world.redeem(untouched, wallet)).status).toBe(200);
      await eventually(async () => (await world.held()) === held, 'the lost payout to go back', 60_000);
      expect([...(await balancesOf(wallet, ...keys)), await stellar.balance(funder)]).toEqual([
        stroops(3),
        stroops(4),
        stroops(16),
        before - stroops(23),
      ]);
      expect(await world.operatorLumens()).toBe(lumens);
      await world.audited();
    } finally {
      await world.server.stop();
      await backup.drop();
    }
  });
});

describeWithSoroban('the escrow on a network that archives and forgets quickly', () => {
  let world, stellar;
  beforeAll(async () => {
    const sandboxFlags = ['--min-persistent-ttl', '60', '--max-entry-ttl', '61', '--retention-ledgers', '60'];
    world = await startEscrowWorld({ sandboxFlags });
    ({ stellar } = world);
  });
  afterAll(() => world?.stop());

  const archived = (payout) => eventually(async () => (await world.entryOf(payout)).liveUntilLedgerSeq === 0);

  test('an archived payout is restored by its claim, or by its return', async () => {
    const [wallet, before] = await Promise.all([
      stellar.wallet(),
      stellar.balance(world.demo.fundingAccount),
    ]);
    const [claimed, returned] = await Promise.all([
      world.sendInEscrow(),
      world.sendInEscrow({ expiresIn: 12 }),
    ]);
    await Promise.all([archived(claimed), archived(returned)]);
    expect((await world.redeem(claimed, wallet)).body).toMatchObject({ success: true });
    await world.reaches(returned, 'expired');
    expect([
      await stellar.balance(wallet.publicKey()),
      await stellar.balance(world.demo.fundingAccount),
    ]).toEqual([TEN, before - TEN]);
  });

  test("a stranger's return that no node remembers is recorded, and owed by nobody", async () => {
    const [stranger, before] = await Promise.all([
      stellar.wallet(),
      stellar.balance(world.demo.fundingAccount),
    ]);
    const payout = await world.sendInEscrow({ expiresIn: 8 });
    await world.server.stop('SIGKILL');
    await world.untilLedger(payout.escrow.expiryLedger);
    await world.expireAs(stranger, payout);
    await world.untilLedger((await stellar.latest()) + 70);
    await world.start();
    expect(await world.reaches(payout, 'expired')).toMatchObject({ closeTxHash: null });
    await world.audited();
    expect(await world.sql('SELECT FROM remittances WHERE hash IS NULL')).toEqual([]);
    expect(await stellar.balance(world.demo.fundingAccount)).toBe(before);
  });

  test('the doctor warns of code that is short of rent, and of Horizon', async () => {
    expect(await finished(world.run(['doctor']))).toMatch(
      /WARN +escrow +The code of C\w+ is paid for \d+ more ledgers/,
    );
    const onHorizon = world.run(['doctor'], { STELLAR_RPC_URL: '', STELLAR_HORIZON_URL: stellar.url });
    expect(await finished(onHorizon, 1)).toMatch(/FAIL +escrow .*Set STELLAR_RPC_URL/);
  });

  test("rent comes out of the partner's daily budget", async () => {
    const [{ name }] = JSON.parse(await finished(world.run(['partner', 'list', '--json'])));
    await finished(world.run(['partner', 'set', name, '--sponsored-per-day', '0.0001']));
    const before = await stellar.balance(world.demo.fundingAccount);
    const { status, body } = await world.api('/accounts', { body: world.request({ custody: 'contract' }) });
    expect([status, body.code]).toEqual([429, 'RENT_USED_UP']);
    expect(await stellar.balance(world.demo.fundingAccount)).toBe(before);
  });
});
