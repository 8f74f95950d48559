import { StrKey, type xdr } from './stellar.js';
import sodium from 'sodium-native';

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/**
 * An Ed25519 key, on libsodium because the SDK's own signing is far slower.
 * The secret is a private field, so neither JSON nor a logger can print it.
 */
export class Signer {
  readonly address: string;
  readonly publicKey = Buffer.alloc(sodium.crypto_sign_PUBLICKEYBYTES);
  readonly #secretKey = Buffer.alloc(sodium.crypto_sign_SECRETKEYBYTES);

  constructor(seed: Uint8Array) {
    sodium.crypto_sign_seed_keypair(this.publicKey, this.#secretKey, asBuffer(seed));
    this.address = StrKey.encodeEd25519PublicKey(this.publicKey);
  }

  static fromSecret(secret: string): Signer {
    return new Signer(StrKey.decodeEd25519SecretSeed(secret));
  }

  static random(): Signer {
    const seed = Buffer.alloc(sodium.crypto_sign_SEEDBYTES);
    sodium.randombytes_buf(seed);
    return new Signer(seed);
  }

  /** The `S…` form. */
  secret(): string {
    return StrKey.encodeEd25519SecretSeed(this.#secretKey.subarray(0, sodium.crypto_sign_SEEDBYTES));
  }

  sign(message: Uint8Array): Buffer {
    const signature = Buffer.alloc(sodium.crypto_sign_BYTES);
    sodium.crypto_sign_detached(signature, asBuffer(message), this.#secretKey);
    return signature;
  }
}

export function verifySignature(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  return (
    signature.length === sodium.crypto_sign_BYTES &&
    sodium.crypto_sign_verify_detached(asBuffer(signature), asBuffer(message), asBuffer(publicKey))
  );
}

export const hintOf = (publicKey: Uint8Array): Uint8Array => publicKey.subarray(-4);

export function isSignedBy(publicKey: Uint8Array, hash: Uint8Array, signed: xdr.DecoratedSignature): boolean {
  return (
    Buffer.compare(hintOf(publicKey), signed.hint.value) === 0 &&
    verifySignature(publicKey, hash, signed.signature.value)
  );
}
