import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';

// A ciphertext is: format (1 byte), key id (8), IV (12), tag (16), then the encrypted bytes.
const ALGORITHM = 'aes-256-gcm';
const FORMAT = 1;
const KEY_ID_END = 9;
const IV_END = 21;
const TAG_END = 37;

export class DecryptionError extends Error {}

/** `row` names where the value is kept, such as `payouts.secret:<id>`. It opens nowhere else. */
export interface Cipher {
  encrypt(plain: string | Uint8Array, row: string): Buffer;
  decrypt(sealed: Buffer, row: string): Buffer;
}

const idOf = (key: Buffer): Buffer =>
  createHmac('sha256', key)
    .update('bridgelet key id')
    .digest()
    .subarray(0, KEY_ID_END - 1);

/** Encrypts with `key`; `olderKeys` only decrypt. */
export function createCipher(key: Buffer, olderKeys: readonly Buffer[] = []): Cipher {
  const header = Buffer.concat([Buffer.of(FORMAT), idOf(key)]);
  const keysById = new Map([...olderKeys, key].map((each) => [idOf(each).toString('hex'), each]));

  return {
    encrypt(plain, row) {
      const iv = randomBytes(IV_END - KEY_ID_END);
      const cipher = createCipheriv(ALGORITHM, key, iv).setAAD(Buffer.concat([header, Buffer.from(row)]));
      const body = Buffer.concat([cipher.update(plain), cipher.final()]);
      return Buffer.concat([header, iv, cipher.getAuthTag(), body]);
    },

    decrypt(sealed, row) {
      if (sealed.length < TAG_END || sealed[0] !== FORMAT) {
        throw new DecryptionError(`${row} is not a ciphertext of a known format`);
      }
      const keyId = sealed.toString('hex', 1, KEY_ID_END);
      const sealingKey = keysById.get(keyId);
      if (!sealingKey) throw new DecryptionError(`${row} needs the encryption key with id ${keyId}`);
      const decipher = createDecipheriv(ALGORITHM, sealingKey, sealed.subarray(KEY_ID_END, IV_END))
        .setAAD(Buffer.concat([sealed.subarray(0, KEY_ID_END), Buffer.from(row)]))
        .setAuthTag(sealed.subarray(IV_END, TAG_END));
      try {
        return Buffer.concat([decipher.update(sealed.subarray(TAG_END)), decipher.final()]);
      } catch {
        throw new DecryptionError(`${row} was altered, or belongs to another row`);
      }
    },
  };
}
