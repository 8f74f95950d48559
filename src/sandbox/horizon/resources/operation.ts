import type { Envelope } from '../../core/envelope.js';
import type { OperationRecord, TransactionRecord } from '../../core/history.js';
import { beginningSponsor } from '../../core/participants.js';
import { operationNumber } from '../../core/results.js';
import { operationDetails } from './operation-details.js';
import { operationToken } from './tokens.js';
import { renderTransaction } from './transaction.js';
import { accountFields, formatTime, link, optionalAddress, type Resource } from './values.js';

function renderOperation(
  base: string,
  record: OperationRecord,
  { tx }: Envelope,
  joined?: Resource,
): Resource[] {
  const { transaction, index } = record;
  const operation = tx.operations[index];
  if (!operation) return [];
  const id = String(operationToken(record));
  const successful = !transaction.failure;
  const beganBy =
    successful && operation.type === 'end_sponsoring_future_reserves' && beginningSponsor(tx, index);
  const resource = {
    _links: {
      self: link(`${base}/operations/${id}`),
      transaction: link(`${base}/transactions/${transaction.hash}`),
      effects: link(`${base}/operations/${id}/effects`),
      succeeds: link(`${base}/effects?order=desc&cursor=${id}`),
      precedes: link(`${base}/effects?order=asc&cursor=${id}`),
    },
    id,
    paging_token: id,
    transaction_successful: successful,
    ...accountFields('source_account', operation.source),
    type: operation.type,
    type_i: operationNumber(operation.type),
    created_at: formatTime(transaction.ledger.closeTime),
    transaction_hash: transaction.hash,
    transaction: joined,
    sponsor: optionalAddress(transaction.sponsors?.get(index)),
    ...(beganBy && accountFields('begin_sponsor', beganBy)),
    ...operationDetails(operation, transaction),
  };
  return [resource];
}

/** Neighbours share one decoding of their transaction. An index that it lacks yields nothing. */
export function renderOperations(
  base: string,
  records: readonly OperationRecord[],
  envelopeOf: (transaction: TransactionRecord) => Envelope,
  join: boolean,
): Resource[] {
  let current: { transaction: TransactionRecord; envelope: Envelope; joined?: Resource } | undefined;
  return records.flatMap((record) => {
    const { transaction } = record;
    if (current?.transaction !== transaction) {
      const envelope = envelopeOf(transaction);
      const joined = join ? renderTransaction(base, transaction, envelope) : undefined;
      current = { transaction, envelope, joined };
    }
    return renderOperation(base, record, current.envelope, current.joined);
  });
}
