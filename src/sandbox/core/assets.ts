import type { xdr } from '../../common/stellar.js';
import { type AccountId, readAccountId } from './keys.js';

export interface IssuedAsset {
  readonly type: 'credit_alphanum4' | 'credit_alphanum12';
  readonly code: string;
  readonly issuer: AccountId;
}
export type Asset = IssuedAsset | { readonly type: 'native' };

export const NATIVE: Asset = { type: 'native' };

/** A batch names one asset over and over, and its trustlines can all share one copy. */
let lastRead: IssuedAsset | undefined;

export function issuedAsset(paddedCode: Uint8Array, issuer: AccountId): IssuedAsset {
  const type = paddedCode.length === 4 ? 'credit_alphanum4' : 'credit_alphanum12';
  const length = paddedCode.findLastIndex((byte) => byte !== 0) + 1;
  const code = String.fromCharCode(...paddedCode).slice(0, length);
  if (lastRead?.type !== type || lastRead.code !== code || lastRead.issuer !== issuer) {
    lastRead = { type, code, issuer };
  }
  return lastRead;
}

type AssetXdr = Exclude<
  xdr.Asset | xdr.ChangeTrustAsset | xdr.TrustLineAsset,
  { type: 'assetTypePoolShare' }
>;

export function readAsset(asset: AssetXdr): Asset {
  if (asset.type === 'assetTypeNative') return NATIVE;
  const { assetCode, issuer } = asset.value;
  return issuedAsset(assetCode.value, readAccountId(issuer));
}

export function isValidAsset(asset: Asset): boolean {
  if (asset.type === 'native') return true;
  return (asset.type === 'credit_alphanum4' ? /^[a-z\d]{1,4}$/i : /^[a-z\d]{5,12}$/i).test(asset.code);
}

export function sameAsset(a: Asset, b: Asset): boolean {
  if (a.type === 'native' || b.type === 'native') return a.type === b.type;
  return a.code === b.code && a.issuer === b.issuer;
}

export const isIssuer = (account: AccountId, asset: Asset): boolean =>
  asset.type !== 'native' && asset.issuer === account;
