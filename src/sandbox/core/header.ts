import { fromHex } from './keys.js';
import { BASE_FEE, BASE_RESERVE, MAX_LEDGER_OPERATIONS, PROTOCOL_VERSION, TOTAL_COINS } from './network.js';
import { int32, int64 } from './xdr-bytes.js';

export interface Header {
  readonly sequence: number;
  /** Unix seconds. */
  readonly closeTime: number;
  readonly previousHash: string;
  readonly transactionSetHash: string;
  readonly resultsHash: string;
  readonly feePool: bigint;
}

const HASH_BYTES = 32;

/** Writes a LedgerHeader. The sandbox keeps no buckets, so their hash and the skip list are zero. */
export function encodeHeader(header: Header): Buffer {
  const [noUpgrades, noExtension, inflationRuns, offerIds] = [0, 0, 0, 0n];
  return Buffer.concat([
    int32(PROTOCOL_VERSION),
    fromHex(header.previousHash),
    fromHex(header.transactionSetHash),
    int64(BigInt(header.closeTime)),
    int32(noUpgrades, noExtension),
    fromHex(header.resultsHash),
    Buffer.alloc(HASH_BYTES),
    int32(header.sequence),
    int64(TOTAL_COINS),
    int64(header.feePool),
    int32(inflationRuns),
    int64(offerIds),
    int32(Number(BASE_FEE), Number(BASE_RESERVE), MAX_LEDGER_OPERATIONS),
    Buffer.alloc(4 * HASH_BYTES),
    int32(noExtension),
  ]);
}
