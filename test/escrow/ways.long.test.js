/** The other ways to a payout in escrow: the claim page, a SEP wallet, webhooks and the command line. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { EVENTS } from '../../dist/src/events/webhooks.js';
import { confirmPhrase } from '../pages/cases/new-wallet.js';
import { alerts, heading, press, restore } from '../pages/setup.js';
import { describeInBrowser, launchBrowser, PHONE } from '../support/browser.js';
import { eventually } from '../support/processes.js';
import { describeWithSoroban } from '../support/soroban.js';
import { stroops } from '../support/stellar.js';
import { openWallet } from '../support/wallet.js';
import { finished, startEscrowWorld } from './setup.js';

const TEN = stroops(10);

describeWithSoroban('a payout in escrow', () => {
  let world, stellar;
  beforeAll(async () => {
    world = await startEscrowWorld({ env: { ALLOW_PRIVATE_URLS: 'true' }, config: (toml) => toml });
    ({ stellar } = world);
  });
  afterAll(() => world?.stop());

  test('sends the same webhooks as one in an account', async () => {
    const heard = [];
    const server = createServer(async (req, res) => {
      heard.push(await json(req));
      res.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const hook = await world.api('/webhooks', {
      body: { url: `http://127.0.0.1:${server.address().port}/`, events: EVENTS },
    });
    const wallet = await stellar.wallet();
    async function livesOf(custody) {
      const [claimed, expired] = await Promise.all([
        world.send({ custody }),
        world.send({ custody, expiresIn: 7 }),
      ]);
      await world.redeem(claimed, wallet);
      const of = ({ accountId }) => heard.filter((each) => each.accountId === accountId);
      await eventually(() => of(claimed).length >= 4 && of(expired).length >= 3);
      const shapeOf = (payload) =>
        `${payload.event} ${Object.keys(payload).filter((name) => payload[name] !== null)}`;
      return [claimed, expired].map((payout) => of(payout).map(shapeOf).sort());
    }
    const [inAccount, inEscrow] = await Promise.all(['account', 'contract'].map(livesOf));
    await world.api(`/webhooks/${hook.body.id}`, { method: 'DELETE' });
    server.close().closeAllConnections();
    expect(inEscrow).toEqual(inAccount);
    expect(await stellar.balance(wallet.publicKey())).toBe(2n * TEN);
  });

  test('is redeemed by a SEP-6 deposit, which waits for a trustline', async () => {
    const [payout, user] = await Promise.all([world.sendInEscrow(), openWallet(world, { trusts: false })]);
    const deposit = await user.sep6('deposit', {
      claim_code: payout.claimCode,
      claimable_balance_supported: 'true',
    });
    await deposit.reaches('pending_trust');
    await stellar.trust(user.key);
    const { stellar_transaction_id } = await deposit.reaches('completed');
    expect(stellar_transaction_id).toBe((await world.read(payout)).closeTxHash);
    expect(await stellar.balance(user.key.publicKey())).toBe(TEN);
  });

  test('is sent from the command line', async () => {
    const held = await world.held();
    const output = await finished(world.run(['send', '10', '--asset', 'USDC', '--custody', 'contract']));
    expect(output).toContain(world.deployed.contract);
    expect(await world.held()).toBe(held + TEN);
  });

  describeInBrowser('on the claim page', () => {
    let browser;
    beforeAll(async () => (browser = await launchBrowser()));
    afterAll(() => browser?.close());
    async function open(url) {
      const page = await (await browser.newContext({ ...PHONE, locale: 'en-US' })).newPage();
      await page.goto(url);
      return page;
    }

    test('goes into a new wallet', async () => {
      const page = await open(`${(await world.sendInEscrow()).claimUrl}?way=new`);
      const words = await confirmPhrase(page);
      await page.locator('#receive').click();
      await page.waitForURL(/to=G/);
      await eventually(async () => (await stellar.balance(restore(words).publicKey())) === TEN);
    });

    test('goes to a pasted contract wallet, and not to the escrow itself', async () => {
      const [payout, wallet] = await Promise.all([world.sendInEscrow(), world.contractWallet()]);
      const page = await open(`${payout.claimUrl}?way=address`);
      await page.locator('#address').fill(world.deployed.contract);
      await press(page, 'Continue');
      await alerts(page, 'There is no wallet at that contract address');
      await page.locator('#address').fill(wallet);
      await press(page, 'Continue');
      await heading(page, 'Check and confirm');
      await press(page, 'Receive');
      await world.reaches(payout, 'claimed');
      expect(await world.held(wallet)).toBe(TEN);
    });
  });
});
