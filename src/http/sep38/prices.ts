import { invalidField, Refusal } from '../../common/errors.js';
import { exchangedWithoutFee, formatPrice } from '../../quotes/arithmetic.js';
import { isOffChain } from '../../quotes/market.js';
import type { Quotes } from '../../quotes/types.js';
import { exchangeRequestOf, type PricesInput } from './requests.js';

/**
 * The answer to `GET /prices`, which SEP-38 defines between a Stellar asset and off-chain ones. Only an asset
 * that has no such pair lists its Stellar pairs instead. It leaves out a pair that the amount, method or
 * country does not fit, and says why only if that leaves none.
 */
export async function listPrices(quotes: Quotes, input: PricesInput, subject?: string): Promise<object> {
  const [given, listed] =
    input.sell_asset === undefined ? (['buy', 'sell'] as const) : (['sell', 'buy'] as const);
  const givenAsset = input[`${given}_asset`];
  if (givenAsset === undefined) throw invalidField('sell_asset', 'or buy_asset is required');
  if (input[`${listed}_amount`] !== undefined)
    throw invalidField(`${listed}_amount`, `cannot be used with ${given}_asset`);
  if (input[`${given}_amount`] === undefined) throw invalidField(`${given}_amount`, 'is required');
  if (!quotes.assets.some(({ asset }) => asset === givenAsset))
    throw invalidField(`${given}_asset`, 'is not an asset that this anchor exchanges');

  // SEP-38 wants one asset, but clients also send both, and mean that one pair.
  const pairs = quotes.pairs.filter(
    ({ sellAsset, buyAsset }) =>
      sellAsset === (input.sell_asset ?? sellAsset) && buyAsset === (input.buy_asset ?? buyAsset),
  );
  const offChain = pairs.filter((pair) => isOffChain(pair[`${listed}Asset`]));
  const outcomes = await Promise.all(
    (offChain.length > 0 ? offChain : pairs).map(async (pair) => {
      const asset = pair[`${listed}Asset`];
      try {
        const price = await quotes.price({
          ...exchangeRequestOf(pair.sellAsset, pair.buyAsset, input),
          subject,
        });
        return {
          asset,
          price: formatPrice(exchangedWithoutFee(price)),
          decimals: quotes.decimalsOf(asset),
        };
      } catch (error) {
        if (error instanceof Refusal && error.kind === 'invalid') return error;
        throw error;
      }
    }),
  );
  const prices = outcomes.filter((outcome) => !(outcome instanceof Refusal));
  if (prices.length === 0 && outcomes[0] instanceof Refusal) throw outcomes[0];
  return { [`${listed}_assets`]: prices };
}
