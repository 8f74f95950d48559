import { stroops } from '../../support/stellar.js';
import { visit } from '../../support/wallet.js';
import { expectClosed, paidIn, runOutOfTime, stellar, USDC, wallet, world } from '../setup.js';

// These run one at a time, so that the operator's books show each one's reserve.
describe('a link sent by SEP-24', () => {
  let lumens;
  beforeEach(async () => (lumens = await world.operatorLumens()));

  async function sendLink(amount) {
    const sender = await wallet({ holds: '100' });
    const withdrawal = await sender.sep24('withdraw');
    expect(await withdrawal.read()).toMatchObject({ status: 'incomplete', from: sender.address });
    await (await visit(withdrawal.url)).submit({ amount });
    const account = await withdrawal.pay();
    const sent = await withdrawal.reaches('pending_user');
    expect(await stellar.balance(account)).toBe(stroops(amount));
    expect(await world.operatorLumens()).toBe(lumens - stroops('1.5'));
    return { sender, withdrawal, account, sent };
  }

  test('is found through stellar.toml', async () => {
    const { anchor } = await wallet({ trusts: false });
    const toml = await anchor.sep1();
    expect(toml).toMatchObject({
      networkPassphrase: world.demo.networkPassphrase,
      webAuthEndpoint: `${world.url}/auth`,
      transferServerSep24: `${world.url}/sep24`,
      accounts: [world.demo.operatorAccount],
      currencies: [{ code: 'USDC', issuer: world.issuer.publicKey() }, { code: 'native' }],
    });
    expect((await anchor.sep24().info()).withdraw).toMatchObject({
      USDC: { enabled: true, min_amount: 0.1 },
      native: { enabled: true, fee_fixed: 0 },
    });
  });

  test('is redeemed by a SEP-24 deposit', async () => {
    const { sender, withdrawal, account, sent } = await sendLink('12.3456789');
    expect(sent).toMatchObject({ amount_in: '12.3456789', amount_in_asset: USDC, amount_fee: '0' });
    expect(sent.to).toMatch(`${world.url}/c/`);
    expect((await visit(sent.more_info_url)).text).toContain(sent.to);

    const recipient = await wallet();
    const deposit = await recipient.sep24('deposit');
    await (await visit(deposit.url)).submit({ claim_code: sent.to });
    const received = await deposit.reaches('completed');
    expect(received).toMatchObject({ to: recipient.address, amount_out: '12.3456789' });
    expect(await withdrawal.read()).toMatchObject({ status: 'completed', amount_out: '12.3456789' });

    expect(await paidIn(received.stellar_transaction_id, recipient.address)).toHaveLength(1);
    expect(await paidIn(sent.stellar_transaction_id, account)).toHaveLength(1);
    expect(await sender.balance()).toBe(stroops('87.6543211'));
    expect(await recipient.balance()).toBe(stroops('12.3456789'));
    await expectClosed(account);
    expect(await world.operatorLumens()).toBe(lumens);
    for (const secret of [sent.claim_code, sent.to.split('/c/')[1], withdrawal.url.split('token=')[1]])
      expect(world.server.output).not.toContain(secret);
  });

  test('goes back when nobody claims it', async () => {
    const { sender, withdrawal, account, sent } = await sendLink('40');
    await runOutOfTime(withdrawal);
    const { refunds, ...refunded } = await withdrawal.reaches('refunded');
    expect(refunded).toMatchObject({ amount_in: '40', amount_out: '0', refunded: true });
    expect(refunded.message).toMatch('Nobody claimed');
    expect(refunds).toMatchObject({ amount_refunded: '40', payments: [{ id_type: 'stellar', fee: '0' }] });
    expect(await paidIn(refunds.payments[0].id, sender.address)).toMatchObject([{ amount: '40.0000000' }]);
    expect(await sender.balance()).toBe(stroops('100'));
    await expectClosed(account);
    expect(await world.operatorLumens()).toBe(lumens);
    expect((await world.redeem({ claimCode: sent.claim_code }, sender.key)).status).toBe(401);
  });
});
