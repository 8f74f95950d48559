/** A SEP-5 key: the first account of a 12-word phrase, as wallet apps derive it. */
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { base64 } from '@scure/base';
import { generateMnemonic, mnemonicToSeedSync } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { HDKey } from 'micro-key-producer/slip10.js';
import { addressOf } from './strkey.js';

const uint32 = (small: number): Uint8Array => Uint8Array.of(0, 0, 0, small);

export interface Key {
  address: string;
  /** Takes an envelope that has no signature yet. */
  sign(envelope: string, networkPassphrase: string): string;
}

export const newPhrase = (): string => generateMnemonic(wordlist);

export function keyOf(phrase: string): Key {
  const key = HDKey.fromMasterSeed(mnemonicToSeedSync(phrase)).derive("m/44'/148'/0'");
  const publicKey = key.publicKeyRaw;
  return {
    address: addressOf(publicKey),
    sign(envelope, networkPassphrase) {
      // Less its count of signatures, an envelope is just what is hashed after the network's id.
      const transaction = base64.decode(envelope).slice(0, -4);
      const signature = key.sign(sha256(concatBytes(sha256(utf8ToBytes(networkPassphrase)), transaction)));
      const hint = publicKey.slice(-4);
      return base64.encode(concatBytes(transaction, uint32(1), hint, uint32(signature.length), signature));
    },
  };
}
