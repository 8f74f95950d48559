import type { xdr } from '../../../common/stellar.js';
import { MAX_STROOPS, smaller } from '../../../common/amount.js';
import type { Envelope, Preconditions } from '../../core/envelope.js';
import type { TransactionRecord } from '../../core/history.js';
import { asBuffer, toAddress } from '../../core/keys.js';
import { transactionToken } from './tokens.js';
import {
  accountFields,
  type Fields,
  formatTime,
  link,
  pagedLinks,
  type Resource,
  signerAddress,
} from './values.js';

/** An empty list of ledger changes: the sandbox keeps no metadata. */
const NO_CHANGES = 'AAAAAA==';

const base64 = (bytes: Uint8Array): string => asBuffer(bytes).toString('base64');

function memoFields(memo: xdr.Memo): Fields {
  switch (memo.type) {
    case 'memoNone':
      return { memo_type: 'none' };
    case 'memoText': {
      const text = asBuffer(memo.text.bytes).toString().replaceAll('\0', '');
      return { memo_type: 'text', memo: text, memo_bytes: base64(memo.text.bytes) };
    }
    case 'memoId':
      return { memo_type: 'id', memo: String(memo.id) };
    case 'memoHash':
      return { memo_type: 'hash', memo: base64(memo.hash.value) };
    case 'memoReturn':
      return { memo_type: 'return', memo: base64(memo.retHash.value) };
  }
}

function renderPreconditions(preconditions: Preconditions): Fields | undefined {
  const { timeBounds, ledgerBounds, minSeqNum, minSeqAge, minSeqLedgerGap, extraSigners } = preconditions;
  const fields = {
    timebounds: timeBounds
      ? {
          min_time: String(timeBounds.minTime),
          max_time: timeBounds.maxTime ? String(smaller(timeBounds.maxTime, MAX_STROOPS)) : undefined,
        }
      : undefined,
    ledgerbounds: ledgerBounds
      ? { min_ledger: ledgerBounds.minLedger, max_ledger: ledgerBounds.maxLedger || undefined }
      : undefined,
    min_account_sequence: minSeqNum?.toString(),
    min_account_sequence_age: minSeqAge ? String(minSeqAge) : undefined,
    min_account_sequence_ledger_gap: minSeqLedgerGap || undefined,
    extra_signers: extraSigners.length > 0 ? extraSigners.map(signerAddress) : undefined,
  };
  return Object.values(fields).some((value) => value !== undefined) ? fields : undefined;
}

/** A fee bump asked for by its inner hash shows that hash and the inner signatures as its own. */
export function renderTransaction(
  base: string,
  record: TransactionRecord,
  envelope: Envelope,
  hash = record.hash,
): Resource {
  const { tx } = envelope;
  const self = `${base}/transactions/${hash}`;
  const token = String(transactionToken(record));
  const [outer, inner] = [envelope.signatures.values.map(base64), tx.signatures.values.map(base64)];
  return {
    _links: {
      self: link(self),
      account: link(`${base}/accounts/${toAddress(tx.source.id)}`),
      ledger: link(`${base}/ledgers/${record.ledger.sequence}`),
      ...pagedLinks(self, ['operations', 'effects']),
      precedes: link(`${base}/transactions?order=asc&cursor=${token}`),
      succeeds: link(`${base}/transactions?order=desc&cursor=${token}`),
      transaction: link(self),
    },
    id: hash,
    paging_token: token,
    successful: !record.failure,
    hash,
    ledger: record.ledger.sequence,
    created_at: formatTime(record.ledger.closeTime),
    ...accountFields('source_account', tx.source, 'account'),
    source_account_sequence: String(tx.sequence),
    ...accountFields('fee_account', envelope.feeSource),
    fee_charged: String(record.feeCharged),
    max_fee: String(record.maxFee),
    operation_count: tx.operations.length,
    envelope_xdr: base64(envelope.bytes),
    result_xdr: record.resultXdr,
    fee_meta_xdr: NO_CHANGES,
    ...memoFields(tx.memo),
    signatures: hash === record.hash ? outer : inner,
    preconditions: renderPreconditions(tx.preconditions),
    ...(envelope.isFeeBump && {
      fee_bump_transaction: { hash: envelope.hash, signatures: outer },
      inner_transaction: { hash: tx.hash, signatures: inner, max_fee: String(tx.fee) },
    }),
  };
}
