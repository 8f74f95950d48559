import { type Asset, codeOf, NATIVE } from '../../common/assets.js';

/** The languages whose ways of writing a currency are accepted. */
const LOCALES = ['en', 'en-CA', 'es', 'fr', 'pt', 'ar'];
const DISPLAYS = ['code', 'symbol', 'narrowSymbol', 'name'] as const;

const MAX_NAME_LENGTH = 40;

const namesByAsset = new Map<Asset, Set<string>>();

const plain = (name: string): string => name.normalize('NFKC').toUpperCase().replace(/[\s.]/g, '');

/** An asset's code, and the names of the currency that its code starts or ends with: USDC is also $ and USD. */
function namesOf(asset: Asset): Set<string> {
  const code = codeOf(asset).toUpperCase();
  if (asset === NATIVE) return new Set([code, 'LUMEN', 'LUMENS']);
  const known = Intl.supportedValuesOf('currency');
  const currency = [code.slice(0, 3), code.slice(-3), code.slice(1, 4)].find((part) => known.includes(part));
  if (!currency) return new Set([code]);
  const names = LOCALES.flatMap((locale) =>
    DISPLAYS.flatMap((currencyDisplay) =>
      new Intl.NumberFormat(locale, { style: 'currency', currency, currencyDisplay })
        .formatToParts(2)
        .filter(({ type }) => type === 'currency')
        .map(({ value }) => plain(value)),
    ),
  );
  return new Set([code, ...names]);
}

/** Whether a sign or a code beside an amount can mean this asset. */
export function canMean(name: string, asset: Asset): boolean {
  const names = namesByAsset.get(asset) ?? namesOf(asset);
  namesByAsset.set(asset, names);
  return names.has(name) || (name.length <= MAX_NAME_LENGTH && names.has(plain(name)));
}
