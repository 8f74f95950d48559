import { Keypair, Memo, Operation } from '@stellar/stellar-sdk';
import { eventually } from '../../support/processes.js';
import { assetOf, stroops } from '../../support/stellar.js';
import { muxed } from '../../support/wallet.js';
import { expectClosed, expectReservesBack, paidIn, runOutOfTime, stellar, wallet, world } from '../setup.js';

const sendLink = (user, params) => user.sep6('withdraw', { type: 'claim_link', amount: '50', ...params });

async function claim(withdrawal, asset) {
  const [{ claim_code }, recipient] = await Promise.all([
    withdrawal.reaches('pending_user'),
    stellar.wallet(),
  ]);
  const before = await stellar.balance(recipient.publicKey(), asset);
  expect((await world.redeem({ claimCode: claim_code }, recipient)).status).toBe(200);
  return (await stellar.balance(recipient.publicKey(), asset)) - before;
}

describe('what a wallet pays', () => {
  expectReservesBack();

  test.concurrent.each(['45', '55'])('becomes the amount at %s for an announced 50', async (paid) => {
    const withdrawal = await sendLink(await wallet({ holds: '100' }));
    expect(withdrawal).toMatchObject({ min_amount: 45, max_amount: 55, memo_type: 'id' });
    expect(await withdrawal.pay(paid)).toBe(withdrawal.account_id);
    expect(await claim(withdrawal)).toBe(stroops(paid));
    expect(await withdrawal.read()).toMatchObject({
      status: 'completed',
      amount_in: paid,
      message: expect.stringContaining(`${paid} USDC arrived instead of 50 USDC`),
    });
    await expectClosed(withdrawal.account_id);
  });

  test.concurrent('is the amount when none was announced', async () => {
    const withdrawal = await sendLink(await wallet({ holds: '100' }), { amount: undefined });
    await withdrawal.pay('7.5');
    expect(await claim(withdrawal)).toBe(stroops('7.5'));
  });

  test.concurrent('may come in parts, and the network refuses more than a tenth too much', async () => {
    const withdrawal = await sendLink(await wallet({ holds: '100' }));
    await expect(withdrawal.pay('55.0000001')).rejects.toThrow('op_line_full');
    await withdrawal.pay('20');
    await withdrawal.until(({ message }) => /20 USDC has arrived, which is too little/.test(message));
    await withdrawal.pay('30');
    expect(await claim(withdrawal)).toBe(stroops('50'));
  });

  test.concurrent('goes back in part when it is far too many lumens', async () => {
    const user = await wallet();
    const before = await user.balance('native');
    const withdrawal = await sendLink(user, { asset_code: 'native' });
    await withdrawal.pay('80');
    expect(await claim(withdrawal, 'native')).toBe(stroops('50'));
    expect(await withdrawal.until(({ refunds }) => refunds)).toMatchObject({
      status: 'completed',
      amount_in: '80',
      amount_out: '50',
      refunds: { amount_refunded: '30' },
      message: expect.stringContaining('The extra 30 XLM'),
    });
    expect(await user.balance('native')).toBe(before - stroops('50') - 100n);
  });

  test.concurrent('goes back to each of two payers when it is too little', async () => {
    const [user, other] = await Promise.all([wallet({ holds: '100' }), stellar.wallet({ holds: '100' })]);
    const withdrawal = await sendLink(user);
    await withdrawal.pay('20');
    await withdrawal.pay('5', { from: other });
    await runOutOfTime(withdrawal);
    const refunded = await withdrawal.reaches('refunded');
    expect(refunded).toMatchObject({
      amount_in: '25',
      message: expect.stringMatching(/did not arrive in time/),
    });
    expect(refunded.refunds.payments.map(({ amount }) => amount).sort()).toEqual(['20', '5']);
    expect(await user.balance()).toBe(stroops('100'));
    expect(await stellar.balance(other.publicKey())).toBe(stroops('100'));
    await expectClosed(withdrawal.account_id);
  });

  test.concurrent("is not redirected by a stranger's stroop that comes first", async () => {
    const [user, stranger] = await Promise.all([wallet({ holds: '100' }), stellar.wallet({ holds: '1' })]);
    const withdrawal = await sendLink(user);
    await withdrawal.pay('0.0000001', { from: stranger });
    await withdrawal.pay('50');
    await withdrawal.reaches('pending_user');
    await runOutOfTime(withdrawal);
    await withdrawal.reaches('refunded');
    await eventually(async () => (await stellar.balance(stranger.publicKey())) === stroops('1'));
    expect(await user.balance()).toBe(stroops('100'));
  });

  test.concurrent("goes back to the muxed account that paid, with the payment's memo", async () => {
    const [user, payer] = await Promise.all([
      wallet({ key: Keypair.random() }),
      stellar.wallet({ holds: '50' }),
    ]);
    const withdrawal = await sendLink(user);
    const source = muxed(payer.publicKey(), '42');
    const payment = { source, destination: withdrawal.account_id, asset: assetOf(world.usdc), amount: '50' };
    await stellar.submit(payer, [Operation.payment(payment)], { memo: Memo.text('order 9') });
    expect(await withdrawal.reaches('pending_user')).toMatchObject({ from: source });
    await runOutOfTime(withdrawal);
    const { refunds } = await withdrawal.reaches('refunded');
    expect(await paidIn(refunds.payments[0].id, payer.publicKey())).toEqual([
      { amount: '50.0000000', to: source, memo: 'order 9', memo_type: 'text' },
    ]);
  });

  test.concurrent('goes back with refund_memo when there is one', async () => {
    const user = await wallet({ holds: '50' });
    const withdrawal = await sendLink(user, { refund_memo: '77', refund_memo_type: 'id' });
    await withdrawal.pay('50', { memo: Memo.id(withdrawal.memo) });
    await withdrawal.reaches('pending_user');
    await runOutOfTime(withdrawal);
    const { refunds } = await withdrawal.reaches('refunded');
    expect(await paidIn(refunds.payments[0].id, user.address)).toMatchObject([
      { memo: '77', memo_type: 'id' },
    ]);
  });

  test.concurrent('is refused by the network once the account has closed', async () => {
    const user = await wallet({ holds: '50' });
    const withdrawal = await sendLink(user);
    await runOutOfTime(withdrawal);
    expect(await withdrawal.reaches('expired')).toMatchObject({ message: 'No payment arrived in time.' });
    await expect(stellar.pay(user.key, withdrawal.account_id, '50')).rejects.toThrow('op_no_destination');
    await expectClosed(withdrawal.account_id);
  });

  test.concurrent('goes back when late lumens create the closed account again', async () => {
    const user = await wallet();
    const before = await user.balance('native');
    const withdrawal = await sendLink(user, { asset_code: 'native' });
    await runOutOfTime(withdrawal);
    await withdrawal.reaches('expired');
    const destination = withdrawal.account_id;
    await stellar.submit(user.key, [Operation.createAccount({ destination, startingBalance: '50' })]);
    expect(await withdrawal.reaches('refunded')).toMatchObject({ amount_in: '50', amount_out: '0' });
    expect(await user.balance('native')).toBe(before - 100n);
    await eventually(async () => (await stellar.account(destination)) === null);
  });
});
