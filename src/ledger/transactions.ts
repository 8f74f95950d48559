import { decodeAddressToMuxedAccount, xdr } from '@stellar/stellar-sdk/base';
import { unixSeconds } from '../common/clock.js';
import { sha256 } from '../common/hashing.js';
import { type Memo, memoToXdr } from '../common/memo.js';
import { hintOf, type Signer } from '../common/signer.js';
import type { LedgerOperation } from './operations.js';

export const MAX_OPERATIONS = 100;
export const MAX_SIGNATURES = 20;

export interface TransactionTerms {
  source: string;
  sequence: bigint;
  /** For the whole transaction. Zero is enough inside a fee bump. */
  fee: bigint;
  memo: Memo | null;
  operations: LedgerOperation[];
  /** Without an end, it stays good for as long as its source's sequence number is lower than its own. */
  valid: { until: Date } | { from: Date };
}

export interface SignedTransaction {
  hash: string;
  /** The envelope, as base64. */
  xdr: string;
}

function preconditionsOf(valid: TransactionTerms['valid']): xdr.Preconditions {
  if ('until' in valid) {
    return xdr.Preconditions.precondTime(
      new xdr.TimeBounds({ minTime: 0n, maxTime: BigInt(unixSeconds(valid.until)) }),
    );
  }
  const minTime = BigInt(Math.ceil(valid.from.getTime() / 1000));
  return xdr.Preconditions.precondV2(
    new xdr.PreconditionsV2({
      timeBounds: new xdr.TimeBounds({ minTime, maxTime: 0n }),
      ledgerBounds: null,
      minSeqNum: 1n,
      minSeqAge: 0n,
      minSeqLedgerGap: 0,
      extraSigners: [],
    }),
  );
}

const hashOf = (
  passphrase: string,
  taggedTransaction: xdr.TransactionSignaturePayloadTaggedTransaction,
): Buffer =>
  sha256(new xdr.TransactionSignaturePayload({ networkId: sha256(passphrase), taggedTransaction }).toXdr());

/** Hashes once for all signers. Each signs once, since the network refuses a spare signature. */
function sign(
  passphrase: string,
  taggedTransaction: xdr.TransactionSignaturePayloadTaggedTransaction,
  signers: readonly Signer[],
): { hash: string; signatures: xdr.DecoratedSignature[] } {
  const hash = hashOf(passphrase, taggedTransaction);
  const signatures = [...new Map(signers.map((signer) => [signer.address, signer])).values()].map(
    (signer) => new xdr.DecoratedSignature({ hint: hintOf(signer.publicKey), signature: signer.sign(hash) }),
  );
  return { hash: hash.toString('hex'), signatures };
}

/** `given` are signatures that others have made of it, as base64 XDR. */
export function signTransaction(
  passphrase: string,
  terms: TransactionTerms,
  signers: readonly Signer[],
  given: readonly string[] = [],
): SignedTransaction {
  const tx = new xdr.Transaction({
    sourceAccount: decodeAddressToMuxedAccount(terms.source),
    fee: Number(terms.fee),
    seqNum: terms.sequence,
    cond: preconditionsOf(terms.valid),
    memo: memoToXdr(terms.memo),
    operations: terms.operations,
    ext: xdr.TransactionExt.v0(),
  });
  const { hash, signatures } = sign(
    passphrase,
    xdr.TransactionSignaturePayloadTaggedTransaction.envelopeTypeTx(tx),
    signers,
  );
  signatures.unshift(...given.map((signature) => xdr.DecoratedSignature.fromXdr(signature, 'base64')));
  const envelope = xdr.TransactionEnvelope.envelopeTypeTx(new xdr.TransactionV1Envelope({ tx, signatures }));
  return { hash, xdr: envelope.toXdr('base64') };
}

export interface Signed {
  hash: string;
  /** Its time bound, in Unix seconds. */
  until: number;
  signatures: xdr.DecoratedSignature[];
}

/** Reads an envelope from outside; nothing, unless it is a plain transaction with a time bound. */
export function readSigned(passphrase: string, envelopeXdr: string): Signed | undefined {
  let envelope: xdr.TransactionEnvelope;
  try {
    envelope = xdr.TransactionEnvelope.fromXdr(envelopeXdr, 'base64');
  } catch {
    return undefined;
  }
  if (envelope.type !== 'envelopeTypeTx') return undefined;
  const { tx, signatures } = envelope.value;
  if (tx.cond.type !== 'precondTime') return undefined;
  const hash = hashOf(passphrase, xdr.TransactionSignaturePayloadTaggedTransaction.envelopeTypeTx(tx));
  return { hash: hash.toString('hex'), until: Number(tx.cond.timeBounds.maxTime), signatures };
}

/** Wraps a signed transaction so that `payer` bids `bid` for each operation, and for the bump itself. */
export function feeBump(passphrase: string, innerXdr: string, payer: Signer, bid: bigint): SignedTransaction {
  const inner = xdr.TransactionEnvelope.fromXdr(innerXdr, 'base64');
  if (inner.type !== 'envelopeTypeTx') throw new Error('only a plain transaction can be fee-bumped');
  const tx = new xdr.FeeBumpTransaction({
    feeSource: decodeAddressToMuxedAccount(payer.address),
    fee: bid * BigInt(inner.value.tx.operations.length + 1),
    innerTx: xdr.FeeBumpTransactionInnerTx.envelopeTypeTx(inner.value),
    ext: xdr.FeeBumpTransactionExt.v0(),
  });
  const tagged = xdr.TransactionSignaturePayloadTaggedTransaction.envelopeTypeTxFeeBump(tx);
  const { hash, signatures } = sign(passphrase, tagged, [payer]);
  const envelope = xdr.TransactionEnvelope.envelopeTypeTxFeeBump(
    new xdr.FeeBumpTransactionEnvelope({ tx, signatures }),
  );
  return { hash, xdr: envelope.toXdr('base64') };
}
