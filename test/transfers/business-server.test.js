// An anchor whose rates, customers and off-chain payments are the example business server's.
import { createBackOffice } from '../../examples/business-server/back-office.js';
import { startBusinessServer } from '../../examples/business-server/server.js';
import { eventually } from '../support/processes.js';
import { stroops } from '../support/stellar.js';
import { EUR, KYC } from '../support/wallet.js';
import { call } from '../support/world.js';
import {
  customer,
  expectClosed,
  expectReservesBack,
  runOutOfTime,
  stellar,
  useWorld,
  wallet,
  world,
} from './setup.js';

const payments = new Map();
let example, backOffice;
let isBankDown = false;

const bank = {
  async pay({ key, ...payment }) {
    if (isBankDown) throw new Error('The bank is down.');
    payments.set(key, payment);
    return `payment-${key}`;
  },
};

useWorld(async () => {
  example = await startBusinessServer({ onBankPayment: (payment) => backOffice.received(payment) });
  return {
    env: { BUSINESS_SERVER_URL: example.url },
    config: (toml) =>
      toml.replace('description = "A link that the recipient claims"', '$&\nfee_percent = "1"'),
  };
});
beforeAll(() => {
  world.rates = { 'USDC EUR': ['1.08', '1'], 'EUR USDC': ['1', '1.08'] };
  backOffice = createBackOffice({ anchorUrl: world.url, platformKey: world.demo.platformApiKey, bank });
});
afterAll(() => example?.stop());

const inventory = () => stellar.balance(world.demo.operatorAccount);

const worksUntil = (transfer, status) =>
  eventually(async () => {
    await backOffice.work();
    const transaction = await transfer.read();
    return transaction.status === status && transaction;
  }, status);

async function payAtBank(deposit, amount) {
  const { instructions } = await deposit.reaches('pending_user_transfer_start');
  const body = { reference: instructions.external_transfer_memo.value, amount, paymentId: 'incoming-1' };
  expect((await call(`${example.url}/bank/payments`, { body })).status).toBe(204);
}

describe('with the example business server', () => {
  expectReservesBack();

  test('a deposit is priced and paid when the bank reports it', async () => {
    const [user, before] = await Promise.all([wallet(), inventory()]);
    const deposit = await user.sep6('deposit', { type: 'SEPA' });
    await deposit.reaches('pending_customer_info_update');
    await user.customer.add({ sep9Info: KYC, transactionId: deposit.id });
    await payAtBank(deposit, '100');
    expect(await deposit.reaches('completed')).toMatchObject({ amount_fee: '1', amount_out: '106.92' });
    expect([await user.balance(), await inventory()]).toEqual([
      stroops('106.92'),
      before - stroops('106.92'),
    ]);
  });

  test('a withdrawal is paid out, even if the bank fails at first', async () => {
    const [user, before] = await Promise.all([customer({ holds: '108' }), inventory()]);
    const withdrawal = await user.sep6('withdraw', { type: 'SEPA', amount: '108', dest: 'DE00 1111' });
    await withdrawal.pay();
    isBankDown = true;
    await expect(worksUntil(withdrawal, 'completed')).rejects.toThrow('still to be done');
    expect((await withdrawal.read()).status).toBe('pending_external');
    isBankDown = false;
    const done = await worksUntil(withdrawal, 'completed');
    expect(done.external_transaction_id).toBe(`payment-${withdrawal.id}`);
    expect(payments.get(withdrawal.id)).toEqual({ to: 'DE00 1111', amount: '99', asset: EUR });
    expect([await user.balance(), await inventory()]).toEqual([0n, before + stroops('108')]);
    await expectClosed(withdrawal.account_id);
  });

  test('a deposit that cannot be delivered is refunded, and its inventory comes back', async () => {
    const [user, before] = await Promise.all([customer({ trusts: false }), inventory()]);
    const deposit = await user.sep6('deposit', { type: 'SEPA', amount: '100' });
    await payAtBank(deposit, '100');
    await worksUntil(deposit, 'pending_trust');
    expect(payments.has(deposit.id)).toBe(false);
    await runOutOfTime(deposit);
    await worksUntil(deposit, 'refunded');
    expect(payments.get(deposit.id)).toMatchObject({ amount: '100', asset: EUR });
    expect(await inventory()).toBe(before);
  });

  test("a link's fee is taken when it is claimed, on what arrived", async () => {
    const [user, recipient, before] = await Promise.all([wallet({ holds: '105' }), wallet(), inventory()]);
    const withdrawal = await user.sep6('withdraw', { type: 'claim_link', amount: '100' });
    await withdrawal.pay('105');
    const { claim_code } = await worksUntil(withdrawal, 'pending_user');
    expect(await inventory()).toBe(before);
    await (await recipient.sep6('deposit', { claim_code })).reaches('completed');
    expect(await withdrawal.read()).toMatchObject({ amount_in: '105', amount_fee: '1.05' });
    expect([await recipient.balance(), await inventory()]).toEqual([
      stroops('103.95'),
      before + stroops('1.05'),
    ]);
    expect(payments.has(withdrawal.id)).toBe(false);
  });
});
