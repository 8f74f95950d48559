/** Limits and fees as the SEPs' `/info` shows them. */
import { formatShortAmount, larger, MAX_STROOPS, smaller } from '../../common/amount.js';
import { sepCodeOf } from '../../common/assets.js';
import type { AnchorConfig } from '../../config/anchor-config.js';
import { type Offer, offersFor } from '../../transfers/offers.js';
import type { Direction } from '../../transfers/transfer.js';

/** The SEPs want JSON numbers here. They are only shown; nothing is computed from them. */
export const asNumber = (stroops: bigint): number => Number(formatShortAmount(stroops));

export interface Terms {
  min_amount?: number;
  max_amount?: number;
  fee_fixed?: number;
  fee_percent?: number;
  fee_minimum?: number;
}

/** The widest limits of these offers, and their fee if they all have the same. Redeeming a link has neither. */
export function termsOf(offers: Offer[]): Terms {
  const methods = offers.map(({ route, method }) =>
    route === 'redeem_link'
      ? { minAmount: 0n, maxAmount: MAX_STROOPS, fee: { fixed: 0n, percent: 0n, minimum: 0n } }
      : method,
  );
  const [first] = methods;
  if (!first) return {};
  const min = methods.map(({ minAmount }) => minAmount).reduce(smaller);
  const max = methods.map(({ maxAmount }) => maxAmount).reduce(larger);
  const { fixed, percent, minimum } = first.fee;
  const isOneFee = methods.every(
    ({ fee }) => fee.fixed === fixed && fee.percent === percent && fee.minimum === minimum,
  );
  return {
    min_amount: min > 0n ? asNumber(min) : undefined,
    max_amount: max < MAX_STROOPS ? asNumber(max) : undefined,
    ...(isOneFee && {
      fee_fixed: asNumber(fixed),
      fee_percent: asNumber(percent),
      fee_minimum: minimum > 0n ? asNumber(minimum) : undefined,
    }),
  };
}

/** For SEP-6 and SEP-31, which cannot express a minimum fee, and so then show none. */
export function simpleTermsOf(offers: Offer[]): Terms {
  const { fee_minimum, fee_fixed, fee_percent, ...limits } = termsOf(offers);
  return fee_minimum === undefined ? { ...limits, fee_fixed, fee_percent } : limits;
}

export const methodNames = (offers: Offer[]): string[] => [...new Set(offers.map(({ name }) => name))];

/** An `/info` table: an entry for each asset that has any of the offers which `wanted` picks. */
export function byAsset(
  config: AnchorConfig,
  direction: Direction,
  wanted: (offer: Offer) => boolean,
  entryOf: (offers: Offer[]) => object,
): Record<string, object> {
  return Object.fromEntries(
    config.assets.flatMap(({ asset }) => {
      const offers = offersFor(config, direction, asset).filter(wanted);
      return offers.length === 0 ? [] : [[sepCodeOf(asset), { enabled: true, ...entryOf(offers) }]];
    }),
  );
}

export const featuresOf = ({ limits }: AnchorConfig): object => {
  const sponsors = limits.sponsored_per_day.overall > 0n;
  return { account_creation: sponsors, claimable_balances: sponsors };
};
