import { randomUUID } from 'node:crypto';
import { MAX_STROOPS } from '../common/amount.js';
import { codeOfId } from '../common/assets.js';
import { addSeconds, type Clock } from '../common/clock.js';
import { StartError } from '../common/errors.js';
import { feeOn } from '../common/fees.js';
import type { Rate, Ratio } from '../config/rates.js';
import { amountBought, amountToSell } from './arithmetic.js';
import { amountTooLarge, amountTooSmall, type Order } from './market.js';
import type { RateSource } from './rate-source.js';
import type { Price } from './types.js';

function ratioOf({ sellAsset, buyAsset, ratio }: Rate): Ratio {
  if (ratio) return ratio;
  throw new StartError(
    `The rate from ${codeOfId(sellAsset)} to ${codeOfId(buyAsset)} needs a buy_amount, or set BUSINESS_SERVER_URL.`,
  );
}

function priceOf(order: Order): Price {
  const { rate, method, side, amount, sellStep, buyStep } = order;
  const terms = { ratio: ratioOf(rate), fee: method.fee, sellStep, buyStep };
  const sellAmount = side === 'sell' ? amount : amountToSell(amount, terms);
  const buyAmount = side === 'buy' ? amount : amountBought(amount, terms);
  if (buyAmount === 0n) throw amountTooSmall(order, 'after the fee it buys nothing');
  if (sellAmount > MAX_STROOPS || buyAmount > MAX_STROOPS)
    throw amountTooLarge(order, 'no account could hold what it is worth');
  const total = feeOn(sellAmount, method.fee, sellStep);
  const details = total > 0n ? [{ name: 'Service fee', description: method.description, amount: total }] : [];
  return {
    sellAsset: rate.sellAsset,
    buyAsset: rate.buyAsset,
    sellAmount,
    buyAmount,
    fee: { total, asset: rate.sellAsset, details },
    method: method.name,
  };
}

export function configuredRates(rates: readonly Rate[], validSeconds: number, clock: Clock): RateSource {
  // A missing amount stops the start, not the first request.
  rates.forEach(ratioOf);
  return {
    indicative: (order) => Promise.resolve(order).then(priceOf),
    firm(order, _subject, expireAfter) {
      const usual = addSeconds(clock.now(), validSeconds);
      const expiresAt = expireAfter && expireAfter > usual ? expireAfter : usual;
      return Promise.resolve(order).then(() => ({ id: randomUUID(), expiresAt, price: priceOf(order) }));
    },
  };
}
