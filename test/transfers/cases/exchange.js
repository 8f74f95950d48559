import { stroops } from '../../support/stellar.js';
import { visit, XLM } from '../../support/wallet.js';
import { expectClosed, refusal, refused, runOutOfTime, stellar, USDC, wallet, world } from '../setup.js';

/** What the demo gives for 100 of an asset, after its fee of 0.3. */
const sides = (direction) =>
  direction === 'USDC for XLM'
    ? { sell: USDC, buy: XLM, sellCode: 'USDC', buyCode: 'native', bought: '496.506' }
    : { sell: XLM, buy: USDC, sellCode: 'native', buyCode: 'USDC', bought: '19.8605577' };
const onLedger = (id) => id.replace('stellar:', '');

async function throughPages(transfer) {
  const confirmation = await (await visit(transfer.url)).submit();
  expect(confirmation.title).toBe('Check and confirm');
  await confirmation.submit();
  return transfer;
}

const amount = '100';
const OPENERS = {
  'SEP-6 withdrawal': (user, { sellCode, buy }) =>
    user.sep6('withdrawExchange', { source_asset: sellCode, destination_asset: buy, amount }),
  'SEP-6 deposit': (user, { sell, buyCode }) =>
    user.sep6('depositExchange', { source_asset: sell, destination_asset: buyCode, amount }),
  'SEP-24 withdrawal': async (user, { sellCode, buy }) =>
    throughPages(await user.sep24('withdraw', { asset_code: sellCode, destination_asset: buy, amount })),
  'SEP-24 deposit': async (user, { sell, buyCode }) =>
    throughPages(await user.sep24('deposit', { asset_code: buyCode, source_asset: sell, amount })),
};

const quoteFor = (user, fields) =>
  user.quotes.requestQuote({
    sell_asset: USDC,
    buy_asset: XLM,
    sell_amount: amount,
    context: 'sep6',
    ...fields,
  });
const withQuote = (user, { id }, params) =>
  user.sep6('withdrawExchange', {
    source_asset: 'USDC',
    destination_asset: XLM,
    amount,
    quote_id: id,
    ...params,
  });

describe('an exchange of Stellar assets', () => {
  const cases = Object.keys(OPENERS).flatMap((way) => [
    ['USDC for XLM', way],
    ['XLM for USDC', way],
  ]);

  test.concurrent.each(cases)('gives %s as a %s, both legs in one transaction', async (direction, way) => {
    const pair = sides(direction);
    const user = await wallet({ holds: '100' });
    const balances = () => Promise.all([pair.sell, pair.buy].map((id) => user.balance(onLedger(id))));
    const [sold, bought] = await balances();
    const transfer = await OPENERS[way](user, pair);
    const account = await transfer.pay();
    expect(await transfer.reaches('completed')).toMatchObject({
      amount_in: amount,
      amount_in_asset: pair.sell,
      amount_out: pair.bought,
      amount_out_asset: pair.buy,
      amount_fee: '0.3',
      to: user.address,
    });

    const networkFee = (asset) => (asset === XLM ? 100n : 0n);
    expect(await balances()).toEqual([
      sold - stroops(amount) - networkFee(pair.sell),
      bought + stroops(pair.bought) - networkFee(pair.buy),
    ]);
    const { transaction_hash: hash } = (await stellar.all(`/accounts/${user.address}/payments`)).at(-1);
    expect(await stellar.all(`/transactions/${hash}/payments`)).toContainEqual(
      expect.objectContaining({ from: account, to: world.demo.operatorAccount, amount: '100.0000000' }),
    );
    await expectClosed(account);
  });

  test.concurrent('goes out as a link that pays the other asset', async () => {
    const [user, recipient] = await Promise.all([wallet({ holds: '100' }), wallet({ trusts: false })]);
    const withdrawal = await withQuote(user, await quoteFor(user), { funding_method: 'claim_link' });
    await withdrawal.pay();
    const { claim_code } = await withdrawal.reaches('pending_user');
    await (await recipient.sep6('deposit', { asset_code: 'native', claim_code })).reaches('completed');
    expect(await recipient.balance('native')).toBe(stroops('10496.506'));
    expect(await user.balance()).toBe(0n);
  });

  test.concurrent('pays dest, returns what exceeds its quote, and uses the quote once', async () => {
    const [user, other] = await Promise.all([wallet({ holds: '110' }), stellar.wallet({ trusts: false })]);
    const quote = await quoteFor(user);
    expect(await refused(withQuote(user, quote, { amount: '99' }))).toEqual(refusal(400, /sell_amount/));
    const withdrawal = await withQuote(user, quote, { dest: other.publicKey() });
    expect(await refused(withQuote(user, quote))).toEqual(refusal(400, /already been used/));
    await withdrawal.pay('104');
    expect(await withdrawal.until(({ refunds }) => refunds)).toMatchObject({
      status: 'completed',
      quote_id: quote.id,
      amount_in: '104',
      amount_out: quote.buy_amount,
      refunds: { amount_refunded: '4' },
    });
    expect(await user.balance()).toBe(stroops('10'));
    expect(await stellar.balance(other.publicKey(), 'native')).toBe(stroops('10496.506'));
  });

  test.concurrent('must be paid in full before its quote expires, or goes back with no fee', async () => {
    const user = await wallet({ holds: '100' });
    const quote = await quoteFor(user);
    const withdrawal = await withQuote(user, quote);
    expect((await withdrawal.read()).user_action_required_by).toBe(quote.expires_at);
    await withdrawal.pay('99');
    await runOutOfTime(withdrawal);
    expect(await withdrawal.reaches('refunded')).toMatchObject({
      amount_fee: '0',
      refunds: { amount_refunded: '99' },
      message: expect.stringMatching(/before its quote expired/),
    });
    expect(await user.balance()).toBe(stroops('100'));
  });

  test.concurrent(
    "takes a wallet's quote in SEP-24, and shows its amounts once the way is chosen",
    async () => {
      const user = await wallet({ holds: '100' });
      const quote = await quoteFor(user, { context: 'sep24' });
      const withdrawal = await user.sep24('withdraw', { quote_id: quote.id });
      expect(await withdrawal.read()).not.toHaveProperty('amount_in');
      await (await throughPages(withdrawal)).pay();
      expect(await withdrawal.reaches('completed')).toMatchObject({
        quote_id: quote.id,
        amount_out: '496.506',
      });
    },
  );

  test.concurrent('never starts at a price that its page has not shown', async () => {
    const withdrawal = await (await wallet()).sep24('withdraw', { destination_asset: XLM, amount });
    const stale = await (await visit(withdrawal.url)).submit();
    await world.sql(`UPDATE transfers SET quote_expires_at = now() WHERE id = '${withdrawal.id}'`);
    const renewed = await stale.submit();
    expect(renewed.error).toMatch('price has been renewed');
    expect((await stale.submit()).error).toMatch('price has been renewed');
    expect((await withdrawal.read()).status).toBe('incomplete');
    await renewed.submit();
    expect(await withdrawal.reaches('pending_user_transfer_start')).toMatchObject({
      quote_id: renewed.values.quote,
    });
  });
});
