import { Keypair } from '@stellar/stellar-sdk';
import { createDatabase } from '../support/database.js';
import { eventually } from '../support/processes.js';
import { problem, submittedIn } from '../support/proxy.js';
import { stroops } from '../support/stellar.js';
import { call, startWorld } from '../support/world.js';

let world, stellar;
beforeAll(async () => {
  world = await startWorld({ proxy: true, env: { ENVELOPE_TTL_SECONDS: '2' } });
  ({ stellar } = world);
});
afterAll(() => world?.stop());

async function audit(flags = [], env) {
  const command = world.run(['audit', ...flags], env);
  return { code: await command.exited, output: command.output };
}
const cancel = ({ accountId }) => world.api(`/accounts/${accountId}/cancel`, { method: 'POST' });
const float = (asset) => stellar.balance(world.demo.fundingAccount, asset);

test('the audit passes what happened, and names each row that was tampered with', async () => {
  const wallet = await stellar.wallet();
  const [open, claimed, redirected, cancelled, hidden] = await Promise.all(
    Array.from({ length: 5 }, () => world.send()),
  );
  await Promise.all([world.redeem(claimed, wallet), world.redeem(redirected, wallet), cancel(cancelled)]);
  expect(await audit()).toEqual({ code: 0, output: '6 payouts, 4.5 XLM lent, 0 differences.\n' });

  await world.server.stop();
  const copy = await createDatabase({ copyOf: world.database });
  await world.start();
  await copy.query(`
    UPDATE payouts SET amount = amount - 1 WHERE id IN ('${open.accountId}', '${claimed.accountId}');
    UPDATE claims SET destination = '${Keypair.random().publicKey()}' WHERE payout_id = '${redirected.accountId}';
    UPDATE remittances SET amount = amount + 1 WHERE payout_id = '${cancelled.accountId}';
    UPDATE payouts SET status = 'expired', lent = 0 WHERE id = '${hidden.accountId}'`);
  const { code, output } = await audit([], { DATABASE_URL: copy.url });
  await copy.drop();
  expect(code).toBe(1);
  for (const [payout, fault] of [
    [open, 'it was funded with 10 USDC, not 9.9999999 USDC'],
    [claimed, `the ledger does not show 9.9999999 USDC going to ${wallet.publicKey()}`],
    [redirected, 'the ledger does not show 10 USDC going to G'],
    [cancelled, 'the ledger does not show its refund of 10.0000001 USDC'],
    [hidden, 'it is expired, but its account is open'],
  ]) {
    expect(output).toContain(`payout ${payout.accountId} (${payout.publicKey}): ${fault}`);
  }
  expect(output).toContain('the running total lent:all is off from the payouts by 15000000');
});

test('a database restored from a backup halts, and the repair neither pays twice nor loses anything', async () => {
  const [wallet, sender] = await Promise.all([stellar.wallet(), stellar.wallet({ holds: '50' })]);
  const before = { usdc: await float(), xlm: await float('native'), operator: await world.operatorLumens() };
  const [untouched, toClaim, toCancel] = await Promise.all([
    world.send({ amount: '1' }),
    world.send({ amount: '2' }),
    world.send({ amount: '4' }),
  ]);

  // At the backup, one payout is in an envelope that never lands, and others wait behind it.
  world.proxy.fault = (request) => (submittedIn(request) ? problem(504, 'timeout') : undefined);
  const later = (fields) => world.send(fields, { Prefer: 'respond-async' });
  const [opening, openingLumens] = [
    await later({ amount: '8' }),
    await later({ asset: 'XLM', amount: '16' }),
  ];
  await eventually(async () => (await world.sql("SELECT FROM envelopes WHERE state = 'pending'")).length > 0);
  await world.server.stop();
  const backup = await createDatabase({ copyOf: world.database });
  await eventually(
    async () =>
      (
        await world.sql(
          "SELECT FROM envelopes WHERE state = 'pending' AND max_time > now() - interval '1.2 s'",
        )
      ).length === 0,
  );
  world.proxy.fault = undefined;
  await world.start();

  await Promise.all([world.reaches(opening, 'pending_claim'), world.reaches(openingLumens, 'pending_claim')]);
  const [lost, lostLumens, lostAndClaimed, lostAndPaid] = await Promise.all([
    world.send({ amount: '32' }),
    world.send({ asset: 'XLM', amount: '64' }),
    world.send({ amount: '128' }),
    world.send({ amount: '20', fundingSource: sender.publicKey() }),
  ]);
  await Promise.all([
    world.redeem(toClaim, wallet),
    world.redeem(opening, wallet),
    world.redeem(lostAndClaimed, wallet),
    cancel(toCancel),
    stellar.pay(sender, lostAndPaid.publicKey, '20'),
  ]);
  await world.server.stop('SIGKILL');

  world.env.DATABASE_URL = backup.url;
  await world.start();
  const sent = async () =>
    (await stellar.all(`/accounts/${world.demo.operatorAccount}/transactions?include_failed=true`)).length;
  const [sentAtHalt, ledgerAtHalt] = [await sent(), await stellar.latest()];
  expect((await call(`${world.url}/health`)).body).toMatchObject({
    status: 'unavailable',
    reasons: [{ code: 'halted' }],
  });
  expect((await world.api('/accounts', { body: world.request() })).body).toMatchObject({
    statusCode: 503,
    code: 'HALTED',
  });
  expect((await cancel(toClaim)).status).toBe(503);
  await eventually(async () => (await stellar.latest()) > ledgerAtHalt + 5);
  expect(await sent()).toBe(sentAtHalt);

  const repaired = await audit(['--repair']);
  expect(repaired.output).toContain(`128 USDC was delivered to ${wallet.publicKey()}`);
  expect(repaired).toMatchObject({ code: 0 });
  await eventually(async () => (await call(`${world.url}/health`)).status === 200);
  for (const orphan of [lost, lostLumens, lostAndPaid])
    await eventually(async () => (await stellar.account(orphan.publicKey)) === null);
  expect(await world.read(toClaim)).toMatchObject({ status: 'claimed', destination: wallet.publicKey() });
  expect((await world.read(opening)).status).toBe('claimed');
  expect((await world.read(toCancel)).status).toBe('cancelled');

  const fresh = await world.send({ amount: '256' });
  expect([lost, lostLumens, lostAndClaimed, lostAndPaid].map(({ publicKey }) => publicKey)).not.toContain(
    fresh.publicKey,
  );
  for (const payout of [untouched, openingLumens, fresh])
    expect((await world.redeem(payout, wallet)).status).toBe(200);
  const paid = stroops(1 + 2 + 8 + 128 + 256);
  expect([await stellar.balance(wallet.publicKey()), await float()]).toEqual([paid, before.usdc - paid]);
  expect(await float('native')).toBe(before.xlm - stroops(16));
  expect(await stellar.balance(sender.publicKey())).toBe(stroops(50));
  expect(await world.operatorLumens()).toBe(before.operator);
  expect((await audit()).code).toBe(0);

  // A co-signed claim uses no channel, so nothing halts by itself when only that is lost.
  const [cosigned, newKey] = [await world.send(), Keypair.random()];
  await world.server.stop();
  const secondBackup = await createDatabase({ copyOf: backup });
  await world.start();
  await world.redeem(cosigned, newKey, { signedTransaction: await world.cosign(cosigned, newKey) });
  expect((await audit([], { DATABASE_URL: secondBackup.url })).output).toContain(
    'its account does not exist',
  );
  await world.server.stop();
  world.env.DATABASE_URL = secondBackup.url;
  expect(await audit(['--repair'])).toMatchObject({ code: 0 });
  await world.start();
  expect(await world.read(cosigned)).toMatchObject({ status: 'claimed', destination: newKey.publicKey() });
  expect(await stellar.balance(newKey.publicKey())).toBe(stroops(10));

  // The anchor also halts when the database goes back in time under a running server.
  await secondBackup.query(
    'UPDATE channels SET sequence = sequence - 1 WHERE address = (SELECT min(address) FROM channels)',
  );
  await eventually(async () => (await call(`${world.url}/health`)).status === 503);
  await world.server.stop();
  await Promise.all([backup.drop(), secondBackup.drop()]);
});

test('with the whole database lost, the keys alone bring every waiting payout home', async () => {
  const empty = await createDatabase();
  world.env.DATABASE_URL = empty.url;
  const before = { usdc: await float(), operator: await world.operatorLumens() };
  expect(await audit(['--repair'])).toMatchObject({ code: 0 });
  await world.start();
  // The first test left two links of 10 USDC open, beside the demo's of 25. The new database makes a new demo link.
  await eventually(
    async () =>
      (await empty.query('SELECT FROM payouts WHERE ended_at IS NULL AND code IS NULL')).length === 0,
  );
  expect(await float()).toBe(before.usdc + stroops(20));
  expect(await world.operatorLumens()).toBe(before.operator + stroops(3));
  await world.server.stop();
  await empty.drop();
});
