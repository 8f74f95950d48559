import type { Transaction } from './envelope.js';
import type { AccountId, MuxedAccount } from './keys.js';
import type { Operation, OperationType } from './operation.js';

export const PAYMENT_TYPES: ReadonlySet<OperationType> = new Set([
  'create_account',
  'payment',
  'path_payment_strict_receive',
  'path_payment_strict_send',
  'account_merge',
]);

/** Who began the sponsorship that the operation at `index` ends. */
export function beginningSponsor(tx: Transaction, index: number): MuxedAccount | undefined {
  const sponsored = tx.operations[index]?.source.id;
  return tx.operations.findLast(
    (other, at) =>
      at < index && other.type === 'begin_sponsoring_future_reserves' && other.sponsored === sponsored,
  )?.source;
}

/** The accounts that an operation names besides its source. It appears in their history too. */
export function counterparties(operation: Operation): AccountId[] {
  switch (operation.type) {
    case 'create_account':
      return [operation.destination];
    case 'payment':
    case 'path_payment_strict_receive':
    case 'path_payment_strict_send':
    case 'account_merge':
      return [operation.destination.id];
    case 'allow_trust':
    case 'set_trust_line_flags':
      return [operation.trustor];
    case 'create_claimable_balance':
      return operation.claimants.map(({ destination }) => destination);
    case 'begin_sponsoring_future_reserves':
      return [operation.sponsored];
    case 'revoke_sponsorship':
      return 'account' in operation.entry ? [operation.entry.account] : [];
    case 'clawback':
      return [operation.from.id];
    default:
      return [];
  }
}
