import { accountOf } from '../common/addresses.js';
import { sha256 } from '../common/hashing.js';
import { StrKey, xdr } from '../common/stellar.js';
import type { Fate, OperationResult, SentTransaction } from './ledger.js';

function resultOf(
  { source, sequence }: SentTransaction,
  { body }: xdr.Operation,
  opNum: number,
): OperationResult {
  const result = { succeeded: true, code: `${body.type}Success` };
  if (body.type !== 'createClaimableBalance') return result;
  const sourceAccount = xdr.PublicKey.publicKeyTypeEd25519(StrKey.decodeEd25519PublicKey(accountOf(source)));
  const preimage = xdr.HashIdPreimage.envelopeTypeOpId(
    new xdr.HashIdPreimageOperationId({ sourceAccount, seqNum: sequence, opNum }),
  );
  return { ...result, claimableBalanceId: `00000000${sha256(preimage.toXdr()).toString('hex')}` };
}

/** For a transaction that is known to have succeeded, although its record is gone. */
export function appliedIn(
  sent: Required<SentTransaction>,
  ledger: number,
  closedAt: Date,
): Extract<Fate, { state: 'included' }> {
  const { tx } = xdr.TransactionEnvelope.fromXdr(sent.envelopeXdr, 'base64').value;
  const operations = ('operations' in tx ? tx.operations : []).map((each, index) =>
    resultOf(sent, each, index),
  );
  const result = { succeeded: true, code: 'txSuccess', feeCharged: 0n, operations };
  return {
    state: 'included',
    inclusion: { hash: sent.innerHash, ledger, closedAt, result },
    isInferred: true,
  };
}
