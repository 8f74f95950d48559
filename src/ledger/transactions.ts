import { decodeAddressToMuxedAccount, xdr } from '../common/stellar.js';
import { unixSeconds } from '../common/clock.js';
import { sha256 } from '../common/hashing.js';
import { type Memo, memoToXdr } from '../common/memo.js';
import { hintOf, type Signer } from '../common/signer.js';
import { feeFor, type Resources } from './contracts.js';
import type { LedgerOperation } from './operations.js';

export const MAX_OPERATIONS = 100;
export const MAX_SIGNATURES = 20;

export interface TransactionTerms {
  source: string;
  sequence: bigint;
  /** The bid for the whole transaction. Zero is enough inside a fee bump. */
  fee: bigint;
  memo: Memo | null;
  operations: LedgerOperation[];
  /** For a contract's transaction. Their fee is added to the bid. */
  resources?: Resources;
  /** Without an end, it stays good for as long as its source's sequence number is lower than its own. */
  valid: { until: Date; extraSigner?: Pick<Signer, 'publicKey'> } | { from: Date };
}

export interface SignedTransaction {
  hash: string;
  /** The envelope, as base64. */
  xdr: string;
}

function preconditionsOf(valid: TransactionTerms['valid']): xdr.Preconditions {
  const none = { ledgerBounds: null, minSeqNum: null, minSeqAge: 0n, minSeqLedgerGap: 0, extraSigners: [] };
  if ('from' in valid) {
    const timeBounds = new xdr.TimeBounds({
      minTime: BigInt(Math.ceil(valid.from.getTime() / 1000)),
      maxTime: 0n,
    });
    return xdr.Preconditions.precondV2(new xdr.PreconditionsV2({ ...none, timeBounds, minSeqNum: 1n }));
  }
  const timeBounds = new xdr.TimeBounds({ minTime: 0n, maxTime: BigInt(unixSeconds(valid.until)) });
  if (!valid.extraSigner) return xdr.Preconditions.precondTime(timeBounds);
  const extraSigners = [xdr.SignerKey.signerKeyTypeEd25519(valid.extraSigner.publicKey)];
  return xdr.Preconditions.precondV2(new xdr.PreconditionsV2({ ...none, timeBounds, extraSigners }));
}

const hashOf = (
  passphrase: string,
  taggedTransaction: xdr.TransactionSignaturePayloadTaggedTransaction,
): Buffer =>
  sha256(new xdr.TransactionSignaturePayload({ networkId: sha256(passphrase), taggedTransaction }).toXdr());

export const hashOfTransaction = (passphrase: string, tx: xdr.Transaction): Buffer =>
  hashOf(passphrase, xdr.TransactionSignaturePayloadTaggedTransaction.envelopeTypeTx(tx));

export const envelopeOf = (tx: xdr.Transaction, signatures: xdr.DecoratedSignature[]): string =>
  xdr.TransactionEnvelope.envelopeTypeTx(new xdr.TransactionV1Envelope({ tx, signatures })).toXdr('base64');

function plainEnvelope(envelopeXdr: string): xdr.TransactionV1Envelope {
  const envelope = xdr.TransactionEnvelope.fromXdr(envelopeXdr, 'base64');
  if (envelope.type !== 'envelopeTypeTx') throw new Error('the envelope is not that of a plain transaction');
  return envelope.value;
}

const resourceFeeOf = ({ ext }: xdr.Transaction): bigint =>
  ext.type === 'sorobanData' ? ext.value.resourceFee : 0n;

export const callsContract = (envelopeXdr: string): boolean =>
  resourceFeeOf(plainEnvelope(envelopeXdr).tx) > 0n;

/** Each signs once, since the network refuses a spare signature. */
function sign(
  hash: Buffer,
  signers: readonly Signer[],
): { hash: string; signatures: xdr.DecoratedSignature[] } {
  const signatures = [...new Map(signers.map((signer) => [signer.address, signer])).values()].map(
    (signer) => new xdr.DecoratedSignature({ hint: hintOf(signer.publicKey), signature: signer.sign(hash) }),
  );
  return { hash: hash.toString('hex'), signatures };
}

export function signTransaction(
  passphrase: string,
  terms: TransactionTerms,
  signers: readonly Signer[],
): SignedTransaction {
  const { resources } = terms;
  const tx = new xdr.Transaction({
    sourceAccount: decodeAddressToMuxedAccount(terms.source),
    fee: Number(terms.fee + (resources ? feeFor(resources) : 0n)),
    seqNum: terms.sequence,
    cond: preconditionsOf(terms.valid),
    memo: memoToXdr(terms.memo),
    operations: terms.operations,
    ext: resources
      ? xdr.TransactionExt.sorobanData(xdr.SorobanTransactionData.fromXdr(resources, 'base64'))
      : xdr.TransactionExt.v0(),
  });
  const { hash, signatures } = sign(hashOfTransaction(passphrase, tx), signers);
  return { hash, xdr: envelopeOf(tx, signatures) };
}

/** Signs a plain transaction after those who have signed it already. */
export function addSignatures(
  passphrase: string,
  envelopeXdr: string,
  signers: readonly Signer[],
): SignedTransaction {
  const { tx, signatures: given } = plainEnvelope(envelopeXdr);
  const { hash, signatures } = sign(hashOfTransaction(passphrase, tx), signers);
  return { hash, xdr: envelopeOf(tx, [...given, ...signatures]) };
}

/** Wraps a signed transaction so that `payer` bids `bid` for each operation, and for the bump itself. */
export function feeBump(passphrase: string, innerXdr: string, payer: Signer, bid: bigint): SignedTransaction {
  const inner = plainEnvelope(innerXdr);
  const tx = new xdr.FeeBumpTransaction({
    feeSource: decodeAddressToMuxedAccount(payer.address),
    fee: bid * BigInt(inner.tx.operations.length + 1) + resourceFeeOf(inner.tx),
    innerTx: xdr.FeeBumpTransactionInnerTx.envelopeTypeTx(inner),
    ext: xdr.FeeBumpTransactionExt.v0(),
  });
  const tagged = xdr.TransactionSignaturePayloadTaggedTransaction.envelopeTypeTxFeeBump(tx);
  const { hash, signatures } = sign(hashOf(passphrase, tagged), [payer]);
  const envelope = xdr.TransactionEnvelope.envelopeTypeTxFeeBump(
    new xdr.FeeBumpTransactionEnvelope({ tx, signatures }),
  );
  return { hash, xdr: envelope.toXdr('base64') };
}
