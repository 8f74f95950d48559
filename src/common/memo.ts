import { xdr } from './stellar.js';
import { invalidField } from './errors.js';

/** A memo as base64 XDR: it compares as text, and holds a payer's bytes that are not valid UTF-8. */
export type Memo = string & { readonly memo: unique symbol };

export const MAX_MEMO_ID = 2n ** 64n - 1n;
const MAX_TEXT_BYTES = 28;

export const memoFromXdr = (memo: xdr.Memo): Memo | null =>
  memo.type === 'memoNone' ? null : (memo.toXdr('base64') as Memo);

export const memoToXdr = (memo: Memo | null): xdr.Memo =>
  memo === null ? xdr.Memo.memoNone() : xdr.Memo.fromXdr(memo, 'base64');

/** Reads a memo and its type from a request; `fields` names the two for the error. No type means text. */
export function parseMemo(
  value: string | undefined,
  type: string | undefined,
  [valueField, typeField]: readonly [string, string],
): Memo | null {
  if (value === undefined) {
    if (type === undefined) return null;
    throw invalidField(valueField, `is required with ${typeField}`);
  }
  switch (type ?? 'text') {
    case 'text':
      if (Buffer.byteLength(value) <= MAX_TEXT_BYTES) return memoFromXdr(xdr.Memo.memoText(value));
      throw invalidField(valueField, `must be at most ${MAX_TEXT_BYTES} bytes`);
    case 'id':
      if (/^\d{1,20}$/.test(value) && BigInt(value) <= MAX_MEMO_ID) {
        return memoFromXdr(xdr.Memo.memoId(BigInt(value)));
      }
      throw invalidField(valueField, `must be a whole number from 0 to ${MAX_MEMO_ID.toString()}`);
    case 'hash': {
      const encoding = /^[0-9a-f]{64}$/i.test(value) ? 'hex' : /^[\w+/-]{43}=?$/.test(value) && 'base64';
      if (encoding) return memoFromXdr(xdr.Memo.memoHash(Buffer.from(value, encoding)));
      throw invalidField(valueField, 'must be 32 bytes, as base64 or hex');
    }
    default:
      throw invalidField(typeField, 'must be text, id or hash');
  }
}

/** A memo as the SEPs write it. */
export function describeMemo(memo: Memo): { type: string; value: string } {
  const bytes = Buffer.from(memo, 'base64');
  switch (bytes.readUInt32BE()) {
    case 1:
      return { type: 'text', value: bytes.toString('utf8', 8, 8 + bytes.readUInt32BE(4)) };
    case 2:
      return { type: 'id', value: bytes.readBigUInt64BE(4).toString() };
    default:
      return { type: 'hash', value: bytes.toString('base64', 4) };
  }
}
