import { z } from 'zod';
import { DECIMALS, STROOPS_PER_UNIT } from '../common/amount.js';
import { type AssetId, assetIdOf, codeOf, stellarAssetOf } from '../common/assets.js';
import { amount, wholeNumber } from '../common/validation.js';
import { type AssetConfig, type Method, namesAsset, STELLAR_METHOD } from './assets.js';
import { MAX_EXPIRY_SECONDS } from './settings.js';

export const DEFAULT_CURRENCY_DECIMALS = 2;
const CURRENCY = /^iso4217:[A-Z]{3}$/;

/** After the fee, `sell` stroops of one asset buy `buy` stroops of the other. */
export interface Ratio {
  sell: bigint;
  buy: bigint;
}

/** One direction of an exchange. */
export interface Rate {
  sellAsset: AssetId;
  buyAsset: AssetId;
  /** `null` leaves it to the business server. */
  ratio: Ratio | null;
  /** They set its fee and limits. The first is the default. */
  methods: [Method, ...Method[]];
}

export const countryCode = z
  .string()
  .regex(/^[A-Z]{2}(-[A-Z0-9]{1,3})?$/, 'must be an ISO 3166 code, such as DE or US-CA');

export const currenciesSchema = z
  .array(
    z.strictObject({
      asset: z.string().regex(CURRENCY, 'must be like iso4217:EUR'),
      decimals: wholeNumber(0, DECIMALS).default(DEFAULT_CURRENCY_DECIMALS),
      country_codes: z.array(countryCode).default([]),
    }),
  )
  .refine((all) => new Set(all.map(({ asset }) => asset)).size === all.length, 'must not name one twice')
  .default([]);

export const quoteRulesSchema = z
  .strictObject({
    valid_seconds: wholeNumber(1, MAX_EXPIRY_SECONDS).default(900),
    longest_valid_seconds: wholeNumber(1, MAX_EXPIRY_SECONDS).default(3600),
    unused_per_subject: wholeNumber(1, 1_000_000).default(20),
    unused_inventory_percent: wholeNumber(1, 100).default(50),
  })
  .refine((rules) => rules.valid_seconds <= rules.longest_valid_seconds, {
    path: ['valid_seconds'],
    error: 'must not be over longest_valid_seconds',
  })
  .prefault({});

export const ratesSchema = z
  .array(
    z.strictObject({
      sell_asset: z.string(),
      sell_amount: amount.default(STROOPS_PER_UNIT),
      buy_asset: z.string(),
      buy_amount: amount.optional(),
    }),
  )
  .default([]);

export type Currency = z.output<typeof currenciesSchema>[number];
export type QuoteRules = z.output<typeof quoteRulesSchema>;
type WrittenRate = z.output<typeof ratesSchema>[number];
type ReportFault = (path: (string | number)[], message: string) => void;

function methodsOfPair(assets: readonly AssetConfig[], sellAsset: AssetId, buyAsset: AssetId): Method[] {
  const methodsOf = (id: AssetId): Method[] =>
    assets.find(({ asset }) => assetIdOf(asset) === id)?.methods ?? [];
  if (stellarAssetOf(sellAsset) === null)
    return methodsOf(buyAsset).filter(({ currency }) => currency === sellAsset);
  if (stellarAssetOf(buyAsset) === null)
    return methodsOf(sellAsset).filter(({ currency }) => currency === buyAsset);
  return methodsOf(sellAsset).filter(({ name }) => name === STELLAR_METHOD);
}

function reportUnpricedMethods(assets: readonly AssetConfig[], rates: Rate[], fault: ReportFault): void {
  assets.forEach(({ asset, methods }, assetIndex) => {
    methods.forEach((method, index) => {
      if (method.currency === null || rates.some((rate) => rate.methods.includes(method))) return;
      fault(
        ['assets', assetIndex, 'methods', index],
        `needs a [[rates]] table between ${codeOf(asset)} and ${method.currency}`,
      );
    });
  });
}

function findAssetId(assets: readonly AssetConfig[], name: string): AssetId | undefined {
  const found = assets.find(({ asset }) => namesAsset(name, asset));
  return found ? assetIdOf(found.asset) : CURRENCY.exec(name)?.[0];
}

/** The rate, or what is wrong with it. */
function resolveRate(assets: readonly AssetConfig[], written: WrittenRate, earlier: Rate[]): Rate | string {
  const sellAsset = findAssetId(assets, written.sell_asset);
  const buyAsset = findAssetId(assets, written.buy_asset);
  if (sellAsset === undefined || buyAsset === undefined)
    return `has a ${sellAsset ? 'buy' : 'sell'}_asset that is neither in [[assets]] nor like iso4217:EUR`;
  if (sellAsset === buyAsset) return 'must name two different assets';
  if (earlier.some((other) => other.sellAsset === sellAsset && other.buyAsset === buyAsset))
    return 'repeats the assets of an earlier rate';
  const [first, ...others] = methodsOfPair(assets, sellAsset, buyAsset);
  if (!first) {
    const currency = [sellAsset, buyAsset].find((id) => stellarAssetOf(id) === null);
    return currency
      ? `needs a Stellar asset that has a method with the currency ${currency}`
      : `needs a "${STELLAR_METHOD}" method on ${written.sell_asset}`;
  }
  const { sell_amount: sell, buy_amount: buy } = written;
  return {
    sellAsset,
    buyAsset,
    ratio: buy === undefined ? null : { sell, buy },
    methods: [first, ...others],
  };
}

/** Joins each rate to its methods, and reports a rate or an off-chain method that lacks the other. */
export function resolveRates(
  assets: readonly AssetConfig[],
  written: WrittenRate[],
  fault: ReportFault,
): Rate[] {
  const rates: Rate[] = [];
  written.forEach((each, index) => {
    const rate = resolveRate(assets, each, rates);
    if (typeof rate === 'string') fault(['rates', index], rate);
    else rates.push(rate);
  });
  reportUnpricedMethods(assets, rates, fault);
  return rates;
}
