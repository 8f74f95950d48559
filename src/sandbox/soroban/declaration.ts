/** What a Soroban transaction declares that it will use, and the part of its fee that this fixes. */
import type { xdr } from '../../common/stellar.js';
import { divideUp } from '../core/network.js';
import { BANDWIDTH, COMPUTE, HISTORY, MORE_STORAGE, STORAGE } from './settings.js';

export interface Resources {
  readonly instructions: number;
  readonly diskReadEntries: number;
  readonly diskReadBytes: number;
  readonly writeEntries: number;
  readonly writeBytes: number;
  readonly transactionBytes: number;
}

export interface Declaration {
  /** The transaction's own envelope, without any fee bump. */
  readonly envelope: Buffer;
  readonly footprint: xdr.LedgerFootprint;
  /** The places in the read-write footprint of the entries to restore on the way. */
  readonly toRestore: readonly number[];
  readonly resources: Resources;
  /** Charged in full at first. What rent and events leave of it comes back. */
  readonly resourceFee: bigint;
  readonly nonRefundableFee: bigint;
}

const INSTRUCTIONS_PER_RATE = 10_000n;
/** History is charged for this much of a result besides the envelope. */
const RESULT_BYTES = 300;

export const isContractKey = ({ type }: xdr.LedgerKey): boolean =>
  type === 'contractData' || type === 'contractCode';

export const isPersistentKey = (key: xdr.LedgerKey): boolean =>
  key.type === 'contractCode' ||
  (key.type === 'contractData' && key.contractData.durability.name === 'persistent');

const perKilobyte = (bytes: number, rate: bigint): bigint => divideUp(BigInt(bytes) * rate, 1024n);

/** CAP-46-07. The queue asks for it at every ledger, so it does not wait on the host. */
function nonRefundableFee(used: Resources): bigint {
  return (
    divideUp(BigInt(used.instructions) * COMPUTE.feeRatePerInstructionsIncrement, INSTRUCTIONS_PER_RATE) +
    BigInt(used.diskReadEntries) * STORAGE.feeDiskReadLedgerEntry +
    BigInt(used.writeEntries) * STORAGE.feeWriteLedgerEntry +
    perKilobyte(used.diskReadBytes, STORAGE.feeDiskRead1Kb) +
    perKilobyte(used.writeBytes, MORE_STORAGE.feeWrite1Kb) +
    perKilobyte(used.transactionBytes + RESULT_BYTES, HISTORY.feeHistorical1Kb) +
    perKilobyte(used.transactionBytes, BANDWIDTH.feeTxSize1Kb)
  );
}

export function readDeclaration(
  envelope: Buffer,
  { ext, resources: declared, resourceFee }: xdr.SorobanTransactionData,
  isRestore: boolean,
): Declaration {
  const { footprint, instructions, diskReadBytes, writeBytes } = declared;
  const toRestore = ext.type === 'resourceExt' ? ext.resourceExt.archivedSorobanEntries : [];
  // Live contract entries are in memory; classic and archived ones come from disk.
  const classic = [...footprint.readOnly, ...footprint.readWrite].filter((key) => !isContractKey(key));
  const writeEntries = footprint.readWrite.length;
  const resources = {
    instructions,
    diskReadEntries: isRestore ? writeEntries : classic.length + toRestore.length,
    diskReadBytes,
    writeEntries,
    writeBytes,
    transactionBytes: envelope.length,
  };
  return {
    envelope,
    footprint,
    toRestore,
    resources,
    resourceFee,
    nonRefundableFee: nonRefundableFee(resources),
  };
}
