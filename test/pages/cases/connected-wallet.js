/** The wallets' own libraries run in the page. Only what they talk to, an extension and a popup, is a double. */
import { Keypair, Networks } from '@stellar/stellar-sdk';
import { countersign, stroops } from '../../support/stellar.js';
import { openWallet } from '../../support/wallet.js';
import { alerts, heading, newPhone, open, press, recordRequests, shows, tabTo, world } from '../setup.js';

const FREIGHTER_EXTENSION = `addEventListener('message', async ({ data }) => {
  if (data.source !== 'FREIGHTER_EXTERNAL_MSG_REQUEST') return;
  postMessage({ source: 'FREIGHTER_EXTERNAL_MSG_RESPONSE', messagedId: data.messageId, ...(await walletAnswers(data)) });
})`;
const ALBEDO_POPUP = `<script>
  onmessage = async ({ data }) =>
    opener.postMessage({ albedoIntentResult: { __reqid: data.__reqid, ...(await walletAnswers(data)) } }, '*');
  opener.postMessage({ albedo: { protocol: 3 } }, '*');
</script>`;

export function connectedWalletCases() {
  test('Freighter loads when chosen, may decline, and has its trustline sponsored', async () => {
    const [payout, key, page] = await Promise.all([
      world.send(),
      world.stellar.wallet({ trusts: false }),
      newPhone(),
    ]);
    const lumens = await world.stellar.balance(key.publicKey(), 'native');
    const signings = [];
    await page.exposeFunction('walletAnswers', ({ type, transactionXdr, networkPassphrase }) => {
      if (type !== 'SUBMIT_TRANSACTION')
        return { isConnected: true, isAllowed: true, publicKey: key.publicKey() };
      signings.push(networkPassphrase);
      return signings.length === 1
        ? { apiError: { code: -4 } }
        : { signedTransaction: countersign(transactionXdr, key) };
    });
    await page.addInitScript(FREIGHTER_EXTENSION);
    const requests = recordRequests(page);
    await page.goto(`${payout.claimUrl}?way=wallet`);
    await page.getByRole('button', { name: 'Freighter' }).waitFor();
    await shows(page, 'Which wallet do you use?');
    expect(requests.join()).not.toMatch(/\/(freighter|albedo)-/);
    await tabTo(page, 'Freighter');
    await shows(page, 'Check and confirm');
    expect(requests.join()).toMatch(/\/freighter-/);
    await tabTo(page, 'Receive 10 USDC');
    await alerts(page, 'Your wallet did not approve it');
    await tabTo(page, 'Receive 10 USDC');
    await heading(page, 'The money is yours');
    expect(signings).toEqual([Networks.TESTNET, Networks.TESTNET]);
    expect(await world.stellar.balance(key.publicKey(), 'native')).toBe(lumens);
    expect(await world.stellar.balance(key.publicKey())).toBe(stroops(10));
  });

  test("Albedo's popup signs for an account that does not exist yet, and never learns the link", async () => {
    const [payout, key, page] = [await world.send(), Keypair.random(), await newPhone()];
    const seen = [];
    await page.context().route('https://albedo.link/**', async (route) => {
      seen.push(route.request().url(), route.request().headers());
      await route.fulfill({ contentType: 'text/html', body: ALBEDO_POPUP });
    });
    await page.context().exposeFunction('walletAnswers', (intent) => {
      seen.push(intent);
      return intent.xdr ? { signed_envelope_xdr: countersign(intent.xdr, key) } : { pubkey: key.publicKey() };
    });
    await page.goto(`${payout.claimUrl}?way=wallet`);
    await press(page, 'Albedo');
    await press(page, 'Receive 10 USDC');
    await heading(page, 'The money is yours');
    expect(seen.at(-1)).toMatchObject({ intent: 'tx', network: 'testnet', pubkey: key.publicKey() });
    expect(JSON.stringify(seen)).not.toContain('/c/');
    expect(await world.stellar.balance(key.publicKey())).toBe(stroops(10));
  });

  test('a wallet app takes the code in a SEP-24 deposit, and the page follows', async () => {
    const [payout, user] = await Promise.all([world.send(), openWallet(world)]);
    const page = await open(`${payout.claimUrl}?way=wallet`);
    await press(page, 'A wallet app');
    await shows(page, 'Receive 10 USDC in a wallet app');
    await page.getByRole('img', { name: 'QR code' }).waitFor();
    const deposit = await user.sep24('deposit', { lang: 'es' });
    const app = await open(deposit.url);
    await app.getByLabel('Código o enlace').fill('WRONG');
    await press(app, 'Continuar');
    await alerts(app, 'No reconocemos este enlace');
    await shows(app, 'Recibir USDC');
    await app.getByLabel('Código o enlace').fill(await page.innerText('#claim-code'));
    await press(app, 'Continuar');
    await shows(app, 'Hecho');
    await heading(page, 'already been claimed');
    expect(await user.balance()).toBe(stroops(10));
  });
}
