import { StrKey, type xdr } from '../../common/stellar.js';

/** A public key in hex. `G…` addresses cost far more to compute, so they exist only at the edges. */
export type AccountId = string;

export interface MuxedAccount {
  readonly id: AccountId;
  readonly muxedId?: bigint;
}

export interface SignerKey {
  readonly type: 'ed25519_public_key' | 'preauth_tx' | 'sha256_hash' | 'ed25519_signed_payload';
  /** The key or hash in hex. */
  readonly key: string;
  /** What a signed-payload signer must sign, in hex. */
  readonly payload?: string;
}

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** Keys, hashes and payloads all fit. */
const scratch = Buffer.alloc(64);

/** Copies, because asking a small array for its `buffer` makes V8 move it off the heap, which is slow. */
export function toHex(bytes: Uint8Array): string {
  scratch.set(bytes);
  return scratch.toString('hex', 0, bytes.length);
}

export const fromHex = (hex: string): Buffer => Buffer.from(hex, 'hex');

export const toAddress = (id: AccountId): string => StrKey.encodeEd25519PublicKey(fromHex(id));

export function parseAddress(address: string): AccountId | undefined {
  return StrKey.isValidEd25519PublicKey(address) ? toHex(StrKey.decodeEd25519PublicKey(address)) : undefined;
}

export const readAccountId = (key: xdr.PublicKey): AccountId => toHex(key.ed25519.value);

export function readMuxedAccount(account: xdr.MuxedAccount): MuxedAccount {
  return account.type === 'keyTypeEd25519'
    ? { id: toHex(account.ed25519.value) }
    : { id: toHex(account.med25519.ed25519.value), muxedId: account.med25519.id };
}

export function readSignerKey(signer: xdr.SignerKey): SignerKey {
  switch (signer.type) {
    case 'signerKeyTypeEd25519':
      return masterKey(toHex(signer.ed25519.value));
    case 'signerKeyTypePreAuthTx':
      return { type: 'preauth_tx', key: toHex(signer.preAuthTx.value) };
    case 'signerKeyTypeHashX':
      return { type: 'sha256_hash', key: toHex(signer.hashX.value) };
    case 'signerKeyTypeEd25519SignedPayload': {
      const { ed25519, payload } = signer.ed25519SignedPayload;
      return { type: 'ed25519_signed_payload', key: toHex(ed25519.value), payload: toHex(payload) };
    }
  }
}

export const masterKey = (id: AccountId): SignerKey => ({ type: 'ed25519_public_key', key: id });

export const sameSigner = (a: SignerKey, b: SignerKey): boolean =>
  a.key === b.key && a.type === b.type && a.payload === b.payload;
