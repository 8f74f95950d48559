import { createHash } from 'node:crypto';
import { Networks } from '../../common/stellar.js';
import { STROOPS_PER_UNIT } from '../../common/amount.js';
import { Signer } from '../../common/signer.js';

export function sha256(...parts: readonly Uint8Array[]): Buffer {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest();
}

export const PASSPHRASE: string = Networks.TESTNET;
export const NETWORK_ID = sha256(Buffer.from(PASSPHRASE));
/** As on every Stellar network, the first account's seed is the hash of the passphrase. */
export const ROOT = new Signer(NETWORK_ID);
export const ROOT_ID = ROOT.publicKey.toString('hex');

export const PROTOCOL_VERSION = 19;
export const FIRST_LEDGER = 2;
export const TOTAL_COINS = 100_000_000_000n * STROOPS_PER_UNIT;
export const BASE_FEE = 100n;
export const BASE_RESERVE = STROOPS_PER_UNIT / 2n;
export const MAX_LEDGER_OPERATIONS = 1000;
export const MAX_TRANSACTION_OPERATIONS = 100;

/** The sequence number of an account created in this ledger. */
export const startingSequence = (ledger: number): bigint => BigInt(ledger) << 32n;

export const divideUp = (dividend: bigint, divisor: bigint): bigint => (dividend + divisor - 1n) / divisor;
