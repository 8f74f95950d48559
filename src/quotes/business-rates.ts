import { z } from 'zod';
import { formatShortAmount } from '../common/amount.js';
import type { BusinessServer } from '../common/business-server.js';
import type { Clock } from '../common/clock.js';
import type { Refusal } from '../common/errors.js';
import { amount, amountOrZero } from '../common/validation.js';
import { askBusinessServer, businessId, optional } from '../common/business-answers.js';
import { baseAccountOf } from '../auth/subjects.js';
import { exchangedWithoutFee } from './arithmetic.js';
import { offChainSide, type Order } from './market.js';
import type { RateSource } from './rate-source.js';
import type { Price } from './types.js';

const feeSchema = z.object({
  total: amountOrZero,
  asset: z.string(),
  details: z
    .array(z.object({ name: z.string(), description: optional(z.string()), amount: amountOrZero }))
    .nullish(),
});

const indicativeSchema = z.object({
  price: z.string().regex(/^\d{1,40}(\.\d{1,40})?$/, 'must be a plain decimal number'),
  sell_amount: amount,
  buy_amount: amount,
  fee: feeSchema.nullish(),
});

const firmSchema = indicativeSchema.extend({
  id: businessId,
  expires_at: z.iso.datetime({ offset: true }).transform((text) => new Date(text)),
});

/** SEP-38's formula, give or take the rounding of each amount to its asset's decimals. */
function fitsStatedPrice(price: Price, stated: string, { sellStep, buyStep }: Order): boolean {
  const [whole = '', fraction = ''] = stated.split('.');
  const scale = 10n ** BigInt(fraction.length);
  const scaledPrice = BigInt(whole + fraction);
  const { sell, buy } = exchangedWithoutFee(price);
  const gap = sell * scale - scaledPrice * buy;
  return scaledPrice > 0n && (gap < 0n ? -gap : gap) <= sellStep * scale + scaledPrice * buyStep;
}

function faultOf(price: Price, stated: string, order: Order): string | null {
  const { fee, sellAsset, buyAsset, sellAmount, buyAmount } = price;
  const feeStep = fee.asset === sellAsset ? order.sellStep : order.buyStep;
  if (price[`${order.side}Amount`] !== order.amount) return `${order.side}_amount is not the one asked for`;
  if (fee.asset !== sellAsset && fee.asset !== buyAsset) return 'fee.asset is neither of the two assets';
  if (sellAmount % order.sellStep !== 0n || buyAmount % order.buyStep !== 0n || fee.total % feeStep !== 0n)
    return 'an amount has more decimals than its asset';
  if (fee.details.length > 0 && fee.details.reduce((sum, part) => sum + part.amount, 0n) !== fee.total)
    return 'fee.details do not add up to fee.total';
  if (exchangedWithoutFee(price).sell <= 0n) return 'the fee takes all of sell_amount';
  return fitsStatedPrice(price, stated, order) ? null : 'the price, the amounts and the fee do not agree';
}

/** Prices from `GET /rate` of the Anchor Platform's callback API. */
export function businessRates(server: BusinessServer, clock: Clock): RateSource {
  const unusable = (cause: string): Refusal => server.unusable(`GET /rate: ${cause}`);

  async function ask<Answer>(
    order: Order,
    schema: z.ZodType<Answer>,
    query: Record<string, string | undefined>,
  ): Promise<Answer> {
    const deliverySide = offChainSide(order.rate);
    const request = {
      method: 'GET',
      path: '/rate',
      query: {
        ...query,
        sell_asset: order.rate.sellAsset,
        buy_asset: order.rate.buyAsset,
        [`${order.side}_amount`]: formatShortAmount(order.amount),
        ...(deliverySide && { [`${deliverySide}_delivery_method`]: order.method.name }),
        country_code: order.countryCode,
        context: order.context,
      },
    } as const;
    return (await askBusinessServer(server, request, z.object({ rate: schema }))).rate;
  }

  function priceOf(order: Order, answer: z.output<typeof indicativeSchema>): Price {
    const { sellAsset, buyAsset } = order.rate;
    const details = answer.fee?.details ?? [];
    const price = {
      sellAsset,
      buyAsset,
      sellAmount: answer.sell_amount,
      buyAmount: answer.buy_amount,
      fee: { total: answer.fee?.total ?? 0n, asset: answer.fee?.asset ?? sellAsset, details },
      method: order.method.name,
    };
    const fault = faultOf(price, answer.price, order);
    if (fault) throw unusable(fault);
    return price;
  }

  return {
    async indicative(order, subject) {
      return priceOf(
        order,
        await ask(order, indicativeSchema, {
          type: 'indicative',
          client_id: subject && baseAccountOf(subject),
        }),
      );
    },

    async firm(order, subject, expireAfter) {
      const answer = await ask(order, firmSchema, {
        type: 'firm',
        client_id: baseAccountOf(subject),
        expire_after: expireAfter?.toISOString(),
      });
      if (answer.expires_at <= clock.now()) throw unusable('expires_at has passed');
      if (expireAfter && answer.expires_at < expireAfter) throw unusable('expires_at is before expire_after');
      return { id: answer.id, expiresAt: answer.expires_at, price: priceOf(order, answer) };
    },
  };
}
