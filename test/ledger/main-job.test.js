/** The anchor's main job on Stellar RPC, with nothing but /rpc reachable. */
import { NO_ANSWER } from '../support/proxy.js';
import { stroops } from '../support/stellar.js';
import { startWorld } from '../support/world.js';

let world, stellar;
const strayRequests = [];
beforeAll(async () => {
  world = await startWorld({ rpc: true, proxy: true });
  ({ stellar } = world);
  world.proxy.fault = ({ path }) => (path === '/rpc' ? undefined : strayRequests.push(path) && NO_ANSWER);
});
afterAll(() => world?.stop());

test('payouts are opened, funded both ways, claimed, returned and audited', async () => {
  const [recipient, sender] = await Promise.all([stellar.wallet(), stellar.wallet({ holds: '30' })]);
  const funder = world.demo.fundingAccount;
  const [lumens, float] = [await world.operatorLumens(), await stellar.balance(funder)];
  const bySender = { fundingSource: sender.publicKey(), amount: '7' };
  const [claimed, paid, expired] = await Promise.all([
    world.send(),
    world.send(bySender),
    world.send({ expiresIn: 2 }),
  ]);
  await stellar.pay(sender, paid.publicKey, '7');
  await world.reaches(paid, 'pending_claim');
  for (const payout of [claimed, paid]) expect((await world.redeem(payout, recipient)).status).toBe(200);
  await world.reaches(expired, 'expired');

  expect(await stellar.balance(recipient.publicKey())).toBe(stroops(17));
  expect(await stellar.balance(sender.publicKey())).toBe(stroops(23));
  expect(await stellar.balance(funder)).toBe(float - stroops(10));
  for (const { publicKey } of [claimed, paid, expired]) expect(await stellar.account(publicKey)).toBeNull();
  expect(await world.operatorLumens()).toBe(lumens);
  const audit = world.run(['audit']);
  await audit.printed(/4 payouts, 1.5 XLM lent, 0 differences\.\n/);
  expect(strayRequests).toEqual([]);
});
