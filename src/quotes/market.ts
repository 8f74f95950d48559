import { DECIMALS, formatShortAmount } from '../common/amount.js';
import { type AssetId, codeOfId, stellarAssetOf } from '../common/assets.js';
import { invalidField, Refusal } from '../common/errors.js';
import type { Method } from '../config/assets.js';
import { type Currency, DEFAULT_CURRENCY_DECIMALS, type Rate } from '../config/rates.js';
import { stepOf } from './arithmetic.js';
import type { ExchangeRequest, ListedAsset, Pair, QuoteContext } from './types.js';

/** A request that fits a pair of this anchor. */
export interface Order {
  rate: Rate;
  method: Method;
  /** The amount that the request fixed. */
  side: 'sell' | 'buy';
  amount: bigint;
  sellStep: bigint;
  buyStep: bigint;
  countryCode?: string;
  context?: QuoteContext;
}

/** What the config offers, whoever sets the prices. */
export interface Market {
  assets: ListedAsset[];
  pairs: Pair[];
  decimalsOf: (asset: AssetId) => number;
  orderOf: (request: ExchangeRequest) => Order;
}

export const isOffChain = (asset: AssetId): boolean => stellarAssetOf(asset) === null;

/** The side of a pair that has delivery methods; `null` between two Stellar assets. */
export function offChainSide(pair: { sellAsset: AssetId; buyAsset: AssetId }): 'sell' | 'buy' | null {
  if (isOffChain(pair.sellAsset)) return 'sell';
  return isOffChain(pair.buyAsset) ? 'buy' : null;
}

export const amountTooSmall = ({ side }: Order, cause: string): Refusal =>
  new Refusal('invalid', 'AMOUNT_TOO_SMALL', `${side}_amount is too small: ${cause}`);

export const amountTooLarge = ({ side }: Order, cause: string): Refusal =>
  new Refusal('invalid', 'AMOUNT_TOO_LARGE', `${side}_amount is too large: ${cause}`);

export function checkLimits(order: Order, sellAmount: bigint): void {
  const { name, minAmount, maxAmount } = order.method;
  const limit = (bound: string, amount: bigint): string =>
    `the ${name} method takes ${bound} ${formatShortAmount(amount)} ${codeOfId(order.rate.sellAsset)}`;
  if (sellAmount < minAmount) throw amountTooSmall(order, limit('at least', minAmount));
  if (sellAmount > maxAmount) throw amountTooLarge(order, limit('at most', maxAmount));
}

function methodOf(rate: Rate, name: string | undefined): Method {
  const side = offChainSide(rate);
  if (side === null || name === undefined) return rate.methods[0];
  const method = rate.methods.find((each) => each.name === name);
  if (method) return method;
  const names = rate.methods.map((each) => each.name).join(', ');
  throw invalidField(`${side}_delivery_method`, `must be one of: ${names}`);
}

function fixedAmountOf({ sellAmount, buyAmount }: ExchangeRequest): Pick<Order, 'side' | 'amount'> {
  if (sellAmount !== undefined && buyAmount !== undefined)
    throw invalidField('sell_amount', 'cannot be used with buy_amount');
  if (sellAmount !== undefined) return { side: 'sell', amount: sellAmount };
  if (buyAmount !== undefined) return { side: 'buy', amount: buyAmount };
  throw invalidField('sell_amount', 'or buy_amount is required');
}

export function createMarket(rates: readonly Rate[], currencies: readonly Currency[]): Market {
  const currencyOf = (id: AssetId): Currency | undefined => currencies.find(({ asset }) => asset === id);
  const decimalsOf = (asset: AssetId): number =>
    isOffChain(asset) ? (currencyOf(asset)?.decimals ?? DEFAULT_CURRENCY_DECIMALS) : DECIMALS;

  function listAsset(asset: AssetId): ListedAsset {
    const methodsWhere = (side: 'sellAsset' | 'buyAsset'): ListedAsset['sellMethods'] =>
      rates
        .flatMap((rate) => (rate[side] === asset && isOffChain(asset) ? rate.methods : []))
        .filter((method, index, all) => all.findIndex(({ name }) => name === method.name) === index)
        .map(({ name, description }) => ({ name, description }));
    return {
      asset,
      countryCodes: currencyOf(asset)?.country_codes ?? [],
      sellMethods: methodsWhere('sellAsset'),
      buyMethods: methodsWhere('buyAsset'),
    };
  }

  function rateOf({ sellAsset, buyAsset }: ExchangeRequest): Rate {
    const selling = rates.filter((rate) => rate.sellAsset === sellAsset);
    if (selling.length === 0) throw invalidField('sell_asset', 'is not an asset that this anchor exchanges');
    const rate = selling.find((each) => each.buyAsset === buyAsset);
    if (rate) return rate;
    const offered = selling.map((each) => each.buyAsset).join(', ');
    throw invalidField('buy_asset', `must be one that ${codeOfId(sellAsset)} buys: ${offered}`);
  }

  function checkCountry({ sellAsset, buyAsset, countryCode }: ExchangeRequest): void {
    const served = (currencyOf(sellAsset) ?? currencyOf(buyAsset))?.country_codes ?? [];
    if (countryCode === undefined || served.length === 0) return;
    // A country includes its subdivisions.
    if (served.some((code) => countryCode === code || countryCode.startsWith(`${code}-`))) return;
    throw invalidField('country_code', `must be one of: ${served.join(', ')}`);
  }

  return {
    assets: [...new Set(rates.flatMap((rate) => [rate.sellAsset, rate.buyAsset]))].map(listAsset),
    pairs: rates.map(({ sellAsset, buyAsset, methods }) => ({
      sellAsset,
      buyAsset,
      methods: methods.map(({ name }) => name),
    })),
    decimalsOf,

    orderOf(request) {
      const rate = rateOf(request);
      const method = methodOf(rate, request.method);
      checkCountry(request);
      const { side, amount } = fixedAmountOf(request);
      const asset = rate[`${side}Asset`];
      if (amount <= 0n) throw invalidField(`${side}_amount`, 'must be more than zero');
      if (amount % stepOf(decimalsOf(asset)) !== 0n) {
        const cause = `must have at most ${decimalsOf(asset)} decimal places in ${codeOfId(asset)}`;
        throw invalidField(`${side}_amount`, cause);
      }
      return {
        rate,
        method,
        side,
        amount,
        sellStep: stepOf(decimalsOf(rate.sellAsset)),
        buyStep: stepOf(decimalsOf(rate.buyAsset)),
        countryCode: request.countryCode,
        context: request.context,
      };
    },
  };
}
