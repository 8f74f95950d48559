import { z } from 'zod';
import { invalidField } from '../../common/errors.js';
import { amount } from '../../common/validation.js';
import { countryCode } from '../../config/rates.js';
import { offChainSide } from '../../quotes/market.js';
import { type ExchangeRequest, QUOTE_CONTEXTS } from '../../quotes/types.js';

export const SIDES = ['sell', 'buy'] as const;

export const pricesSchema = z.object({
  sell_asset: z.string().optional(),
  buy_asset: z.string().optional(),
  sell_amount: amount.optional(),
  buy_amount: amount.optional(),
  sell_delivery_method: z.string().optional(),
  buy_delivery_method: z.string().optional(),
  country_code: countryCode.optional(),
});

export const priceSchema = pricesSchema.extend({
  sell_asset: z.string(),
  buy_asset: z.string(),
  context: z.enum(QUOTE_CONTEXTS),
});

export const quoteSchema = priceSchema.extend({
  expire_after: z.iso
    .datetime({ offset: true, local: true, error: 'must be a time such as 2030-01-31T12:00:00Z' })
    // The SEP's times are UTC, whether or not they say so.
    .transform((text) => new Date(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`))
    .optional(),
});

export type PricesInput = z.output<typeof pricesSchema>;

export function exchangeRequestOf(sellAsset: string, buyAsset: string, input: PricesInput): ExchangeRequest {
  const deliverySide = offChainSide({ sellAsset, buyAsset });
  for (const side of SIDES) {
    if (side !== deliverySide && input[`${side}_delivery_method`] !== undefined)
      throw invalidField(`${side}_delivery_method`, `can be used only when ${side}_asset is off-chain`);
  }
  return {
    sellAsset,
    buyAsset,
    sellAmount: input.sell_amount,
    buyAmount: input.buy_amount,
    method: input.sell_delivery_method ?? input.buy_delivery_method,
    countryCode: input.country_code,
  };
}
