/** A transaction's metadata. The sandbox keeps no record of changed entries, so every list of changes is empty. */
import type { Envelope } from '../core/envelope.js';
import type { TransactionRecord } from '../core/history.js';
import { int32, list, NOTHING, optional } from '../core/xdr-bytes.js';
import { contractOutcome } from './contracts.js';
import { eventBytes, eventsOf } from './events.js';
import { fromBase64, type RpcContext } from './protocol.js';

const META_VERSION = 4;
const BEFORE_ALL_TRANSACTIONS = int32(0);
const [NO_EXTENSION, NO_CHANGES] = [NOTHING, NOTHING];

/** As XDR: a TransactionMeta, and the three kinds of event in it. */
export interface Meta {
  readonly bytes: Buffer;
  readonly transactionEvents: Buffer[];
  readonly operationEvents: Buffer[][];
  readonly diagnostics: Buffer[];
}

export function metaOf(context: RpcContext, record: TransactionRecord, envelope: Envelope): Meta {
  const { fee, operations } = eventsOf(context, record, envelope);
  const call = contractOutcome(record);
  const transactionEvents = fee ? [Buffer.concat([BEFORE_ALL_TRANSACTIONS, eventBytes(fee)])] : [];
  const operationEvents = operations.map((events) => events.map(eventBytes));
  const diagnostics = call?.diagnostics.map(fromBase64) ?? [];
  const returnValue = call?.returnValue === undefined ? undefined : fromBase64(call.returnValue);
  const bytes = Buffer.concat([
    int32(META_VERSION),
    NO_EXTENSION,
    NO_CHANGES,
    list(operationEvents.map((events) => Buffer.concat([NO_EXTENSION, NO_CHANGES, list(events)]))),
    NO_CHANGES,
    optional(call && Buffer.concat([NO_EXTENSION, optional(returnValue)])),
    list(transactionEvents),
    list(diagnostics),
  ]);
  return { bytes, transactionEvents, operationEvents, diagnostics };
}
