import { randomUUID } from 'node:crypto';

const FIRM_MS = 10 * 60_000;
const FEE_PERCENT = 1n;
/** What one unit is worth, in hundredths of a USDC cent, and the asset's decimals. Use your own market here. */
const ASSETS = new Map([
  ['USDC', { worth: 10_000n, decimals: 7 }],
  ['EUR', { worth: 10_800n, decimals: 2 }],
  ['native', { worth: 2000n, decimals: 7 }],
]);

// Money is never a float: amounts are bigints with seven decimals.
function parse(text) {
  const [whole, fraction = ''] = text.split('.');
  return BigInt(whole + fraction.padEnd(7, '0'));
}

function format(value, decimals = 7) {
  const digits = value.toString().padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

const stepOf = ({ decimals }) => 10n ** BigInt(7 - decimals);
const divideDown = (a, b, step) => (a / (b * step)) * step;
const divideUp = (a, b, step) => divideDown(a + b * step - 1n, b, step);

function amountsOf(query, sell, buy) {
  if (query.sell_amount) {
    const sold = parse(query.sell_amount);
    const fee = divideUp(sold * FEE_PERCENT, 100n, stepOf(sell));
    return { sold, fee, bought: divideDown((sold - fee) * sell.worth, buy.worth, stepOf(buy)) };
  }
  const bought = parse(query.buy_amount);
  const cost = divideUp(bought * buy.worth, sell.worth, stepOf(sell));
  const sold = divideUp(cost * 100n, 100n - FEE_PERCENT, stepOf(sell));
  return { sold, fee: sold - cost, bought };
}

export function getRate(req, res) {
  const { query } = req;
  const [sell, buy] = [query.sell_asset, query.buy_asset].map((id) => ASSETS.get(id?.split(':')[1]));
  if (!sell || !buy) return res.status(422).json({ error: 'there is no rate for this pair' });
  const { sold, fee, bought } = amountsOf(query, sell, buy);
  if (bought <= 0n) return res.status(422).json({ error: 'the amount is too small' });

  const rate = {
    price: format((buy.worth * 10n ** 20n) / sell.worth, 20),
    sell_amount: format(sold),
    buy_amount: format(bought),
    fee: {
      total: format(fee),
      asset: query.sell_asset,
      details: [{ name: 'Exchange fee', amount: format(fee) }],
    },
  };
  if (query.type !== 'firm') return res.json({ rate });
  const expiresAt = new Date(Date.now() + FIRM_MS);
  if (query.expire_after && new Date(query.expire_after) > expiresAt)
    return res.status(400).json({ error: 'a rate holds for ten minutes at most' });
  res.json({ rate: { ...rate, id: randomUUID(), expires_at: expiresAt.toISOString() } });
}
