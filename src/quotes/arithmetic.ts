import { DECIMALS, larger, STROOPS_PER_UNIT } from '../common/amount.js';
import { feeOn, type FeeRule } from '../common/fees.js';
import type { Ratio } from '../config/rates.js';
import type { Price } from './types.js';

const HUNDRED_PERCENT = 100n * STROOPS_PER_UNIT;

/** A step is an asset's smallest amount, in stroops. */
export interface Terms {
  ratio: Ratio;
  fee: FeeRule;
  sellStep: bigint;
  buyStep: bigint;
}

export const stepOf = (decimals: number): bigint => 10n ** BigInt(DECIMALS - decimals);

const divideUp = (dividend: bigint, divisor: bigint, step: bigint): bigint =>
  ((dividend + divisor * step - 1n) / (divisor * step)) * step;

/** What an amount buys after its fee, rounded down. Zero if it buys nothing. */
export function amountBought(sellAmount: bigint, { ratio, fee, sellStep, buyStep }: Terms): bigint {
  const afterFee = larger(sellAmount - feeOn(sellAmount, fee, sellStep), 0n);
  return ((afterFee * ratio.buy) / (ratio.sell * buyStep)) * buyStep;
}

/** The least amount that buys `buyAmount` after its fee. */
export function amountToSell(buyAmount: bigint, { ratio, fee, sellStep }: Terms): bigint {
  const afterFee = divideUp(buyAmount * ratio.sell, ratio.buy, sellStep);
  return larger(
    divideUp((afterFee + fee.fixed) * HUNDRED_PERCENT, HUNDRED_PERCENT - fee.percent, sellStep),
    divideUp(afterFee + fee.minimum, 1n, sellStep),
  );
}

/** The amounts that SEP-38's `price` relates: the fee is taken out of the side that it is charged in. */
export function exchangedWithoutFee({ sellAsset, sellAmount, buyAmount, fee }: Price): Ratio {
  return fee.asset === sellAsset
    ? { sell: sellAmount - fee.total, buy: buyAmount }
    : { sell: sellAmount, buy: buyAmount + fee.total };
}

/** `sell / buy`, with enough decimals to get either amount back from the other, to the stroop. */
export function formatPrice({ sell, buy }: Ratio): string {
  const buyDigits = buy.toString().length;
  const decimals = buyDigits + Math.max(0, buyDigits - sell.toString().length + 1) + 1;
  const rounded = (2n * sell * 10n ** BigInt(decimals) + buy) / (2n * buy);
  const digits = rounded.toString().padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`.replace(/\.?0+$/, '');
}
