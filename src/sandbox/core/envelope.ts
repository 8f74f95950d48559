import { xdr } from '../../common/stellar.js';
import { type Declaration, readDeclaration } from '../soroban/declaration.js';
import { type MuxedAccount, readMuxedAccount, readSignerKey, type SignerKey } from './keys.js';
import { NETWORK_ID, sha256 } from './network.js';
import { isSoroban, type Operation, readOperation } from './operation.js';
import { Signatures } from './signatures.js';
import { int32, paddedLength } from './xdr-bytes.js';

export interface Preconditions {
  readonly timeBounds: xdr.TimeBounds | null;
  readonly ledgerBounds: xdr.LedgerBounds | null;
  readonly minSeqNum: bigint | null;
  readonly minSeqAge: bigint;
  readonly minSeqLedgerGap: number;
  readonly extraSigners: readonly SignerKey[];
}

export interface Transaction {
  readonly hash: string;
  /** Covers the signatures too, so it tells two envelopes of one transaction apart. */
  readonly fullHash: string;
  readonly signatures: Signatures;
  readonly source: MuxedAccount;
  readonly fee: bigint;
  readonly sequence: bigint;
  readonly preconditions: Preconditions;
  readonly memo: xdr.Memo;
  readonly operations: readonly Operation[];
  readonly hasSorobanData: boolean;
  /** Present when it has that data and starts with a Soroban operation. */
  readonly soroban: Declaration | undefined;
}

/** What is submitted. Without a fee bump, its hashes, signatures, fee and fee source are those of `tx`. */
export interface Envelope {
  readonly bytes: Buffer;
  readonly hash: string;
  readonly fullHash: string;
  readonly signatures: Signatures;
  readonly isFeeBump: boolean;
  readonly feeSource: MuxedAccount;
  readonly fee: bigint;
  /** The part of the fee that competes for a place: all but a Soroban transaction's resource fee. */
  readonly bid: bigint;
  /** The operations that are paid for and take up room in a ledger; a fee bump counts as one more. */
  readonly size: number;
  readonly tx: Transaction;
}

const ENVELOPE_TYPE_TX = 2;
const NO_PRECONDITIONS: Preconditions = {
  timeBounds: null,
  ledgerBounds: null,
  minSeqNum: null,
  minSeqAge: 0n,
  minSeqLedgerGap: 0,
  extraSigners: [],
};

function readPreconditions(cond: xdr.Preconditions): Preconditions {
  if (cond.type === 'precondNone') return NO_PRECONDITIONS;
  if (cond.type === 'precondTime') return { ...NO_PRECONDITIONS, timeBounds: cond.timeBounds };
  const { timeBounds, ledgerBounds, minSeqNum, minSeqAge, minSeqLedgerGap } = cond.v2;
  const extraSigners = cond.v2.extraSigners.map(readSignerKey);
  return { timeBounds, ledgerBounds, minSeqNum, minSeqAge, minSeqLedgerGap, extraSigners };
}

/** An envelope is its signed part followed by its signatures, so hashing needs no second encoding. */
function signedPart(bytes: Buffer, signatures: readonly xdr.DecoratedSignature[]): Buffer {
  const tail = signatures.reduce((sum, { signature }) => sum + 8 + paddedLength(signature.value.length), 4);
  return bytes.subarray(0, -tail);
}

function readSigned(
  bytes: Buffer,
  signatures: readonly xdr.DecoratedSignature[],
): Pick<Transaction, 'hash' | 'fullHash' | 'signatures'> {
  const hash = sha256(NETWORK_ID, signedPart(bytes, signatures));
  return {
    hash: hash.toString('hex'),
    fullHash: sha256(bytes).toString('hex'),
    signatures: new Signatures(hash, signatures),
  };
}

function readTransaction(bytes: Buffer, { tx, signatures }: xdr.TransactionV1Envelope): Transaction {
  const source = readMuxedAccount(tx.sourceAccount);
  const operations = tx.operations.map((operation) => readOperation(operation, source));
  const [first] = operations;
  const data = tx.ext.type === 'sorobanData' ? tx.ext.sorobanData : undefined;
  return {
    ...readSigned(bytes, signatures),
    source,
    fee: BigInt(tx.fee),
    sequence: tx.seqNum,
    preconditions: readPreconditions(tx.cond),
    memo: tx.memo,
    operations,
    hasSorobanData: data !== undefined,
    soroban:
      data && first && isSoroban(first)
        ? readDeclaration(bytes, data, first.type === 'restore_footprint')
        : undefined,
  };
}

export const resourceFeeOf = ({ soroban }: Transaction): bigint => soroban?.resourceFee ?? 0n;

export const bidOf = (tx: Transaction): bigint => tx.fee - resourceFeeOf(tx);

/** Throws unless the bytes are exactly one TransactionEnvelope. */
export function readEnvelope(bytes: Buffer): Envelope {
  const envelope = xdr.TransactionEnvelope.fromXdr(bytes);
  switch (envelope.type) {
    case 'envelopeTypeTxV0':
      // stellar-core converts these on arrival. The old type tag, zero, becomes the source's key type.
      return readEnvelope(Buffer.concat([int32(ENVELOPE_TYPE_TX), bytes]));
    case 'envelopeTypeTx': {
      const tx = readTransaction(bytes, envelope.v1);
      const { hash, fullHash, signatures, source: feeSource, fee } = tx;
      const size = Math.max(1, tx.operations.length);
      return {
        bytes,
        hash,
        fullHash,
        signatures,
        isFeeBump: false,
        feeSource,
        fee,
        bid: bidOf(tx),
        size,
        tx,
      };
    }
    case 'envelopeTypeTxFeeBump': {
      const { tx: bump, signatures } = envelope.feeBump;
      const feeSource = readMuxedAccount(bump.feeSource);
      // The inner envelope lies after the type, fee source and fee, and before a four-byte extension.
      const start = 4 + (feeSource.muxedId === undefined ? 36 : 44) + 8;
      const tx = readTransaction(signedPart(bytes, signatures).subarray(start, -4), bump.innerTx.v1);
      const size = tx.operations.length + 1;
      const { fee } = bump;
      const bid = fee - resourceFeeOf(tx);
      return { bytes, ...readSigned(bytes, signatures), isFeeBump: true, feeSource, fee, bid, size, tx };
    }
  }
}

/** Orders by the bid for each operation, lowest first. */
export function compareBids(a: Envelope, b: Envelope): number {
  return Number(a.bid * BigInt(b.size) - b.bid * BigInt(a.size));
}
