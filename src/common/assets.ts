/** A Stellar asset: `native`, or `CODE:ISSUER`. */
export type Asset = string;

/** An asset in SEP-38's form: `stellar:native`, `stellar:CODE:ISSUER` or, say, `iso4217:EUR`. */
export type AssetId = string;

export const NATIVE = 'native';
const STELLAR_SCHEME = 'stellar:';

/** The code that people know: `XLM` for the native asset. */
export const codeOf = (asset: Asset): string => (asset === NATIVE ? 'XLM' : asset.replace(/:.*/, ''));

/** The code that the SEPs use: `native` for the native asset. */
export const sepCodeOf = (asset: Asset): string => (asset === NATIVE ? NATIVE : codeOf(asset));

export const issuerOf = (asset: Asset): string | undefined => asset.split(':')[1];

export const assetIdOf = (asset: Asset): AssetId => STELLAR_SCHEME + asset;

/** The Stellar asset that an id names; `null` for an off-chain one. */
export const stellarAssetOf = (id: AssetId): Asset | null =>
  id.startsWith(STELLAR_SCHEME) ? id.slice(STELLAR_SCHEME.length) : null;

/** `USDC`, `XLM` or `EUR`. */
export function codeOfId(id: AssetId): string {
  const asset = stellarAssetOf(id);
  return asset === null ? id.replace(/^[^:]*:/, '') : codeOf(asset);
}
