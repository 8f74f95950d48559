import { larger, STROOPS_PER_UNIT } from './amount.js';

/** All in stroops; `percent` too, so 0.5% is 5,000,000. */
export interface FeeRule {
  fixed: bigint;
  percent: bigint;
  minimum: bigint;
}

export const NO_FEE: FeeRule = { fixed: 0n, percent: 0n, minimum: 0n };
const HUNDRED_PERCENT = 100n * STROOPS_PER_UNIT;

/** The fee on an amount, rounded up to a multiple of `step` (100,000 stroops for a currency with cents). */
export function feeOn(amount: bigint, { fixed, percent, minimum }: FeeRule, step = 1n): bigint {
  const exact = larger(fixed * HUNDRED_PERCENT + amount * percent, minimum * HUNDRED_PERCENT);
  const divisor = HUNDRED_PERCENT * step;
  return ((exact + divisor - 1n) / divisor) * step;
}
