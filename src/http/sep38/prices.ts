import { invalidField, Refusal } from '../../common/errors.js';
import { exchangedWithoutFee, formatPrice } from '../../quotes/arithmetic.js';
import { isOffChain } from '../../quotes/market.js';
import type { Quotes } from '../../quotes/types.js';
import { exchangeRequestOf, type PricesInput } from './requests.js';

/**
 * The answer to `GET /prices`: off-chain assets first. It leaves out a pair that the amount, method or
 * country does not fit, and says why only if that leaves none.
 */
export async function listPrices(quotes: Quotes, input: PricesInput, subject?: string): Promise<object> {
  const [given, listed] =
    input.sell_asset === undefined ? (['buy', 'sell'] as const) : (['sell', 'buy'] as const);
  const givenAsset = input[`${given}_asset`];
  if (givenAsset === undefined) throw invalidField('sell_asset', 'or buy_asset is required');
  for (const field of [`${listed}_asset`, `${listed}_amount`] as const) {
    if (input[field] !== undefined) throw invalidField(field, `cannot be used with ${given}_asset`);
  }
  if (input[`${given}_amount`] === undefined) throw invalidField(`${given}_amount`, 'is required');
  if (!quotes.assets.some(({ asset }) => asset === givenAsset))
    throw invalidField(`${given}_asset`, 'is not an asset that this anchor exchanges');

  const outcomes = await Promise.all(
    quotes.pairs
      .filter((pair) => pair[`${given}Asset`] === givenAsset)
      .sort((a, b) => Number(isOffChain(b[`${listed}Asset`])) - Number(isOffChain(a[`${listed}Asset`])))
      .map(async (pair) => {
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
