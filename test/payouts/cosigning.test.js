import { setTimeout as sleep } from 'node:timers/promises';
import { Keypair, Operation, TransactionBuilder, xdr } from '@stellar/stellar-sdk';
import { eventually } from '../support/processes.js';
import { problem, submittedIn } from '../support/proxy.js';
import { assetOf, countersign, stroops } from '../support/stellar.js';
import { call, startWorld } from '../support/world.js';

let world, stellar, lumens;
beforeAll(async () => {
  world = await startWorld({
    proxy: true,
    config: (toml) => toml.replace('signing_seconds = 300', 'signing_seconds = 10'),
  });
  ({ stellar } = world);
});
afterAll(() => world?.stop());
beforeEach(async () => {
  world.proxy.fault = undefined;
  lumens = await world.operatorLumens();
});

const sponsoredToday = async () =>
  BigInt((await world.sql("SELECT total FROM tallies WHERE name LIKE 'day:%:sponsored:all'"))[0]?.total ?? 0);
const parse = (text) => TransactionBuilder.fromXdr(text, world.demo.networkPassphrase);

async function expectPaid(payout, wallet, amount = '10') {
  expect(await stellar.balance(wallet.publicKey())).toBe(stroops(amount));
  expect(await stellar.account(payout.publicKey)).toBeNull();
  expect(await world.operatorLumens()).toBe(lumens);
}

/** Holds back every submission, so that the ledger can change under a claim that has been accepted. */
async function holdClaim(payout, wallet) {
  const signedTransaction = await world.cosign(payout, wallet);
  world.proxy.fault = (request) => (submittedIn(request) ? problem(504, 'timeout') : undefined);
  const answer = world.redeem(payout, wallet, { signedTransaction });
  await eventually(async () => (await world.sql("SELECT FROM envelopes WHERE state = 'pending'")).length > 0);
  return { signedTransaction, release: () => ((world.proxy.fault = undefined), answer) };
}

test('one transaction gives a new key its account, its trustline and the money, once', async () => {
  const [payout, wallet, budget] = [
    await world.send({ pin: '2468' }),
    Keypair.random(),
    await sponsoredToday(),
  ];
  expect((await world.prepare(payout, wallet, { pin: '1357' })).status).toBe(403);
  const signedTransaction = await world.cosign(payout, wallet, { pin: '2468' });
  expect(parse(signedTransaction).signatures).toHaveLength(1);
  expect((await world.read(payout)).status).toBe('pending_claim');
  expect((await world.redeem(payout, wallet, { signedTransaction })).body.code).toBe('PIN_REQUIRED');

  const answers = await Promise.all(
    Array.from({ length: 5 }, () => world.redeem(payout, wallet, { signedTransaction, pin: '2468' })),
  );
  expect(answers[0].body.success).toBe(true);
  expect(answers.map(({ body }) => body)).toEqual(Array(5).fill(answers[0].body));
  expect((await stellar.get(`/transactions/${answers[0].body.txHash}`)).source_account).toBe(
    payout.publicKey,
  );
  await expectPaid(payout, wallet);
  expect(await stellar.account(wallet.publicKey())).toMatchObject({
    num_sponsored: 3,
    sponsor: world.demo.operatorAccount,
  });
  expect(await stellar.balance(wallet.publicKey(), 'native')).toBe(0n);
  expect(await sponsoredToday()).toBe(budget + stroops('1.5'));
});

test('a wallet with several signers gets its trustline, and spare signatures are left out', async () => {
  const [payout, wallet] = await Promise.all([world.send(), stellar.wallet({ trusts: false })]);
  const [second, third] = [Keypair.random(), Keypair.random()];
  const signers = [second, third].map((key) =>
    Operation.setOptions({ signer: { ed25519PublicKey: key.publicKey(), weight: 1 }, medThreshold: 2 }),
  );
  await stellar.submit(wallet, signers);
  const signed = parse(await world.cosign(payout, wallet));
  signed.sign(wallet, Keypair.random());
  expect((await world.redeem(payout, wallet, { signedTransaction: signed.toXdr() })).body.message).toMatch(
    /^signedTransaction lacks/,
  );
  signed.sign(second, third);
  expect((await world.redeem(payout, wallet, { signedTransaction: signed.toXdr() })).status).toBe(200);
  await expectPaid(payout, wallet);
});

test('the server signs only the transaction that it prepared, for a link that still lives', async () => {
  const [payout, other, wallet] = [await world.send(), await world.send(), Keypair.random()];
  const signedTransaction = await world.cosign(payout, wallet);
  const changed = (change) => {
    const { tx } = xdr.TransactionEnvelope.fromXdr(signedTransaction, 'base64').value;
    const envelope = new xdr.TransactionV1Envelope({
      tx: new xdr.Transaction({ ...tx, ...change(tx) }),
      signatures: [],
    });
    return countersign(xdr.TransactionEnvelope.envelopeTypeTx(envelope).toXdr('base64'), wallet);
  };
  const later =
    (seconds) =>
    ({ cond }) => ({
      cond: xdr.Preconditions.precondTime(
        new xdr.TimeBounds({ minTime: 0n, maxTime: cond.timeBounds.maxTime + seconds }),
      ),
    });
  expect(changed(later(0n))).toBe(signedTransaction);
  const theft = Operation.payment({
    source: world.demo.operatorAccount,
    destination: wallet.publicKey(),
    asset: assetOf('native'),
    amount: '1000',
  });
  const refusalOf = async (text, to = wallet) =>
    (await world.redeem(payout, to, { signedTransaction: text })).body.code;
  for (const text of [
    changed(({ operations }) => ({ operations: [...operations, theft] })),
    changed(later(86_400n)),
    changed(later(1n)),
    changed(later(-60n)),
    await world.cosign(other, wallet),
  ])
    expect(await refusalOf(text)).toBe('PREPARE_AGAIN');
  expect(await refusalOf(signedTransaction, Keypair.random())).toBe('PREPARE_AGAIN');
  expect(await refusalOf('AAAA')).toBe('INVALID_INPUT');
  expect(await refusalOf((await world.prepare(payout, wallet)).body.transaction)).toBe('INVALID_INPUT');

  const reissued = (await world.api(`/accounts/${payout.accountId}/reissue`, { body: {} })).body;
  expect(await refusalOf(signedTransaction)).toBe('LINK_UNKNOWN');
  expect(await stellar.account(wallet.publicKey())).toBeNull();
  expect(
    (await world.redeem(reissued, wallet, { signedTransaction: await world.cosign(reissued, wallet) }))
      .status,
  ).toBe(200);
  expect((await world.prepare(other, wallet)).body.transaction).toBeNull();
  await world.redeem(other, wallet);
  await expectPaid(payout, wallet, '20');
});

test('a signed claim that fails leaves the link good and the budget whole', async () => {
  const [payout, wallet, budget] = [await world.send(), Keypair.random(), await sponsoredToday()];
  const { release, signedTransaction } = await holdClaim(payout, wallet);
  await stellar.get(`/friendbot?addr=${wallet.publicKey()}`);
  expect((await release()).body).toMatchObject({ statusCode: 409, code: 'PREPARE_AGAIN' });
  expect(await sponsoredToday()).toBe(budget);
  expect((await world.redeem(payout, wallet, { signedTransaction })).body.code).toBe('PREPARE_AGAIN');

  await world.redeem(payout, wallet, { signedTransaction: await world.cosign(payout, wallet) });
  await expectPaid(payout, wallet);
  expect(await sponsoredToday()).toBe(budget + stroops('0.5'));
});

test('when the recovery transaction overtakes a signed claim, the money goes home once', async () => {
  const [sender, wallet] = [await stellar.wallet(), Keypair.random()];
  const payout = await world.send({ expiresIn: 3, recovery_address: sender.publicKey() });
  const { recoveryTransaction } = await world.read(payout);
  const { release } = await holdClaim(payout, wallet);
  await sleep(Date.parse(payout.expiresAt) - Date.now() + 1200);
  await stellar.bump(sender, recoveryTransaction);
  expect((await release()).status).toBe(409);
  await world.reaches(payout, 'expired');
  expect(await stellar.account(wallet.publicKey())).toBeNull();
  await expectPaid(payout, sender);
});

test('lumens create their own account, and nothing is sponsored under the minimum or past the budget', async () => {
  const [inLumens, tiny, last, late] = await Promise.all([
    world.send({ asset: 'XLM', amount: '3' }),
    world.send({ amount: '0.9999999' }),
    world.send(),
    world.send(),
  ]);
  const reaches = async ({ claimCode }) =>
    (await call(`${world.url}/claims/verify`, { body: { claimToken: claimCode } })).body.reachesNewWallet;
  const [first, second] = [Keypair.random(), Keypair.random()];
  expect((await world.prepare(tiny, first)).body).toMatchObject({
    code: 'NOT_SPONSORED',
    message: expect.stringMatching(/too small/),
  });

  await world.sql(
    `UPDATE tallies SET total = ${stroops('1998.5')} WHERE name LIKE 'day:%:sponsored:partner:%'`,
  );
  expect(await Promise.all([inLumens, tiny, late].map(reaches))).toEqual([true, false, true]);
  const signed = [await world.cosign(last, first), await world.cosign(late, second)];
  const answers = await Promise.all([
    world.redeem(last, first, { signedTransaction: signed[0] }),
    world.redeem(late, second, { signedTransaction: signed[1] }),
  ]);
  expect(answers.map(({ body }) => body.code).sort()).toEqual(['NOT_SPONSORED', undefined]);
  const balances = await Promise.all([first, second].map((key) => stellar.balance(key.publicKey())));
  expect(balances).toEqual(answers.map(({ status }) => (status === 200 ? stroops(10) : null)));
  expect(await reaches(answers[0].status === 200 ? late : last)).toBe(false);

  const third = Keypair.random();
  expect((await world.prepare(inLumens, third)).body.transaction).toBeNull();
  await world.redeem(inLumens, third);
  expect(await stellar.balance(third.publicKey(), 'native')).toBe(stroops(3));
});
