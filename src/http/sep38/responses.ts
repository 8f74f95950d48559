import { formatShortAmount } from '../../common/amount.js';
import { exchangedWithoutFee, formatPrice } from '../../quotes/arithmetic.js';
import { offChainSide } from '../../quotes/market.js';
import type { ListedAsset, Price, Quote } from '../../quotes/types.js';

export function assetJson({ asset, countryCodes, sellMethods, buyMethods }: ListedAsset): object {
  return {
    asset,
    ...(countryCodes.length > 0 && { country_codes: countryCodes }),
    ...(sellMethods.length > 0 && { sell_delivery_methods: sellMethods }),
    ...(buyMethods.length > 0 && { buy_delivery_methods: buyMethods }),
  };
}

export function priceJson(price: Price): object {
  const { sellAmount, buyAmount, fee } = price;
  const details = fee.details.map((part) => ({ ...part, amount: formatShortAmount(part.amount) }));
  return {
    total_price: formatPrice({ sell: sellAmount, buy: buyAmount }),
    price: formatPrice(exchangedWithoutFee(price)),
    sell_amount: formatShortAmount(sellAmount),
    buy_amount: formatShortAmount(buyAmount),
    fee: { total: formatShortAmount(fee.total), asset: fee.asset, ...(details.length > 0 && { details }) },
  };
}

export function quoteJson(quote: Quote): object {
  const namedSide = quote.methodNamed && offChainSide(quote);
  return {
    id: quote.id,
    expires_at: quote.expiresAt.toISOString(),
    sell_asset: quote.sellAsset,
    buy_asset: quote.buyAsset,
    ...(namedSide && { [`${namedSide}_delivery_method`]: quote.method }),
    ...priceJson(quote),
  };
}
