import type { Transaction } from '../envelope.js';
import type { AccountId } from '../keys.js';
import type { Operation, OperationType } from '../operation.js';
import type { Failure, OperationResult } from '../results.js';
import type { Account, State } from '../state.js';

/** What all transactions of a ledger share while it closes. */
export interface LedgerContext {
  readonly state: State;
  readonly closeTime: bigint;
  /** The sequence number that each source account uses in this ledger. */
  readonly sequences: ReadonlyMap<AccountId, bigint>;
}

export interface OperationContext extends LedgerContext {
  readonly tx: Transaction;
  readonly index: number;
  readonly source: Account;
  /** The sponsorships begun and not yet ended in this transaction: the sponsor of each sponsored account. */
  readonly sponsorships: Map<AccountId, AccountId>;
}

export type Threshold = 'low' | 'medium' | 'high';

export interface Rules<T extends OperationType> {
  threshold(operation: Operation<T>): Threshold;
  /** What can be refused without looking at the ledger. */
  check?(operation: Operation<T>): Failure | undefined;
  /** Calls `fail` to refuse; the changes made until then are undone. */
  apply(operation: Operation<T>, context: OperationContext): OperationResult;
}

export class OperationFailure extends Error {
  constructor(readonly code: Failure) {
    super(code);
  }
}

export function fail(code: Failure): never {
  throw new OperationFailure(code);
}

export const SUCCESS: OperationResult = { code: 'op_success' };

export const created = (sponsor: AccountId | undefined): OperationResult =>
  sponsor ? { code: 'op_success', sponsor } : SUCCESS;

export const malformedUnless = (valid: boolean): Failure | undefined => (valid ? undefined : 'op_malformed');

export const isPrintable = (text: string): boolean => /^[ -~]*$/.test(text);
