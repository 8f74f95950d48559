import { formatAmount } from '../../../common/amount.js';
import { encodeHeader } from '../../core/header.js';
import type { LedgerRecord, TransactionRecord } from '../../core/history.js';
import {
  BASE_FEE,
  BASE_RESERVE,
  MAX_LEDGER_OPERATIONS,
  PROTOCOL_VERSION,
  TOTAL_COINS,
} from '../../core/network.js';
import { ledgerToken } from './tokens.js';
import { formatTime, link, pagedLinks, type Resource } from './values.js';

export const countOperations = (transactions: readonly TransactionRecord[]): number =>
  transactions.reduce((sum, { isPayment }) => sum + isPayment.length, 0);

export function renderLedger(base: string, ledger: LedgerRecord): Resource {
  const self = `${base}/ledgers/${ledger.sequence}`;
  const successful = ledger.transactions.filter(({ failure }) => !failure);
  return {
    _links: { self: link(self), ...pagedLinks(self, ['transactions', 'operations', 'payments', 'effects']) },
    id: ledger.hash,
    paging_token: String(ledgerToken(ledger.sequence)),
    hash: ledger.hash,
    prev_hash: ledger.previousHash,
    sequence: ledger.sequence,
    successful_transaction_count: successful.length,
    failed_transaction_count: ledger.transactions.length - successful.length,
    operation_count: countOperations(successful),
    tx_set_operation_count: countOperations(ledger.transactions),
    closed_at: formatTime(ledger.closeTime),
    total_coins: formatAmount(TOTAL_COINS),
    fee_pool: formatAmount(ledger.feePool),
    base_fee_in_stroops: Number(BASE_FEE),
    base_reserve_in_stroops: Number(BASE_RESERVE),
    max_tx_set_size: MAX_LEDGER_OPERATIONS,
    protocol_version: PROTOCOL_VERSION,
    header_xdr: encodeHeader(ledger).toString('base64'),
  };
}
