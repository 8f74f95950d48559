/** The few XDR shapes that results are made of, written directly: the SDK's classes cost too much here. */
import type { Asset } from './assets.js';
import { type AccountId, fromHex } from './keys.js';

export function int32(...values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, index) => bytes.writeInt32BE(value, 4 * index));
  return bytes;
}

export function int64(value: bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(value);
  return bytes;
}

export const accountBytes = (id: AccountId): Buffer => Buffer.concat([int32(0), fromHex(id)]);

export function assetBytes(asset: Asset): Buffer {
  if (asset.type === 'native') return int32(0);
  const [type, width] = asset.type === 'credit_alphanum4' ? [1, 4] : [2, 12];
  const code = Buffer.from(asset.code.padEnd(width, '\0'), 'latin1');
  return Buffer.concat([int32(type), code, accountBytes(asset.issuer)]);
}

export const paddedLength = (length: number): number => Math.ceil(length / 4) * 4;

/** An empty list, an absent value, or an extension of version 0. */
export const NOTHING = int32(0);

export const list = (items: readonly Uint8Array[]): Buffer => Buffer.concat([int32(items.length), ...items]);

export const optional = (value: Uint8Array | undefined): Buffer => list(value ? [value] : []);

/** A string, or opaque bytes of varying length. */
export const sized = (bytes: Uint8Array): Buffer =>
  Buffer.concat([int32(bytes.length), bytes], 4 + paddedLength(bytes.length));
