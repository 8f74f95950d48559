/** Horizon's paging tokens: 32 bits of ledger, 20 of transaction and 12 of operation, the last two from 1. */
import type { OperationRecord, TransactionRecord } from '../../core/history.js';

export const ledgerToken = (sequence: number): bigint => BigInt(sequence) << 32n;

export const transactionToken = ({ ledger, order }: TransactionRecord): bigint =>
  ledgerToken(ledger.sequence) + (BigInt(order) << 12n);

export const operationToken = ({ transaction, index }: OperationRecord): bigint =>
  transactionToken(transaction) + BigInt(index + 1);

export function splitToken(token: bigint): { ledger: number; order: number; index: number } {
  return {
    ledger: Number(token >> 32n),
    order: Number((token >> 12n) & 0xfffffn),
    index: Number(token & 0xfffn) - 1,
  };
}
