import { z } from 'zod';
import { StrKey, xdr } from '../../common/stellar.js';
import type { LedgerRecord, TransactionRecord } from '../core/history.js';
import { formatTime } from '../horizon/resources/values.js';
import { type ContractEvent, eventsOf } from './events.js';
import {
  base64,
  count,
  decode,
  ErrorCode,
  listOf,
  type Method,
  pagination,
  readParams,
  type RpcContext,
  RpcError,
  text,
  toid,
  windowFields,
  windowOf,
} from './protocol.js';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 10_000;
/** One request looks through no more ledgers than this. */
const SCAN_LIMIT = 10_000;
/** Filters in a request, and contracts and topics in a filter. */
const MAX_ALTERNATIVES = 5;
const MAX_SEGMENTS = 4;
const [ANY_SEGMENT, ANY_REST] = ['*', '**'];
const [LAST_TRANSACTION, LAST_OPERATION, LAST_EVENT] = [2 ** 20 - 1, 2 ** 12 - 1, 2 ** 32 - 1];

const segment = z
  .string()
  .refine((each) => [ANY_SEGMENT, ANY_REST].includes(each) || decode(each, (raw) => xdr.ScVal.fromXdr(raw)));
const filter = z.object({ type: text, contractIds: listOf(z.string()), topics: listOf(listOf(segment)) });
type Filter = z.output<typeof filter>;

interface Located {
  readonly id: string;
  readonly event: ContractEvent;
  readonly record: TransactionRecord;
  readonly transactionIndex: number;
  readonly operationIndex: number;
}

/** Padded, so that ids sort as text. */
const eventId = (position: bigint | string, index: number | string): string =>
  `${String(position).padStart(19, '0')}-${String(index).padStart(10, '0')}`;

const fixedPart = (topic: string[]): string[] => (topic.at(-1) === ANY_REST ? topic.slice(0, -1) : topic);

function topicFault(topic: string[]): string | undefined {
  const misplaced = fixedPart(topic).indexOf(ANY_REST);
  if (topic.length === 0) return 'topic must have at least 1 segment';
  if (misplaced >= 0)
    return `segment ${misplaced + 1} invalid: wildcard '**' is only allowed as the last segment`;
  return fixedPart(topic).length > MAX_SEGMENTS
    ? `topic cannot have more than ${MAX_SEGMENTS} segments`
    : undefined;
}

function firstFault<Item>(
  name: string,
  items: Item[],
  faultOf: (item: Item) => string | undefined,
): string | undefined {
  return items.flatMap((item, at) => (faultOf(item) ? `${name} ${at + 1} invalid: ${faultOf(item)}` : []))[0];
}

function filterFault({ type, contractIds, topics }: Filter): string | undefined {
  if (type && type.split(',').some((each) => each !== 'system' && each !== 'contract'))
    return "filter type invalid: if set, type must be either 'system' or 'contract'";
  if (contractIds.length > MAX_ALTERNATIVES) return `maximum ${MAX_ALTERNATIVES} contract IDs per filter`;
  if (topics.length > MAX_ALTERNATIVES) return `maximum ${MAX_ALTERNATIVES} topics per filter`;
  const invalid = contractIds.findIndex((id) => !StrKey.isValidContract(id));
  return invalid >= 0 ? `contract ID ${invalid + 1} invalid` : firstFault('topic', topics, topicFault);
}

function matcher({ type, contractIds, topics }: Filter): (event: ContractEvent) => boolean {
  const contracts = contractIds.map((id) => StrKey.decodeContract(id));
  const fits = (topic: string[], actual: readonly Buffer[]): boolean => {
    const fixed = fixedPart(topic);
    return (
      (fixed === topic ? actual.length === fixed.length : actual.length >= fixed.length) &&
      fixed.every((each, at) => each === ANY_SEGMENT || each === actual[at]?.toString('base64'))
    );
  };
  return (event) =>
    (!type || type.split(',').includes(event.type)) &&
    (contracts.length === 0 || contracts.some((id) => event.contractId?.equals(id))) &&
    (topics.length === 0 || topics.some((topic) => fits(topic, event.topics)));
}

/** Every fee comes first, as if from a transaction 0, and every refund last. */
function eventsIn(context: RpcContext, { sequence, transactions }: LedgerRecord): Located[] {
  const [fees, rest, refunds]: [Located[], Located[], Located[]] = [[], [], []];
  for (const record of transactions) {
    const locate = (event: ContractEvent, order: number, operation: number, index: number): Located => ({
      id: eventId(toid(sequence, order, operation), index),
      event,
      record,
      transactionIndex: order,
      operationIndex: operation,
    });
    const { fee, refund, operations } = eventsOf(context, record, context.node.envelopeOf(record));
    if (fee) fees.push(locate(fee, 0, 0, fees.length));
    if (refund) refunds.push(locate(refund, LAST_TRANSACTION, 0, refunds.length));
    operations.forEach((events, operation) =>
      rest.push(...events.map((event, index) => locate(event, record.order, operation, index))),
    );
  }
  return [...fees, ...rest, ...refunds];
}

function render({ event, record, ...place }: Located): object {
  return {
    type: event.type,
    ledger: record.ledger.sequence,
    ledgerClosedAt: formatTime(record.ledger.closeTime),
    contractId: event.contractId ? StrKey.encodeContract(event.contractId) : '',
    ...place,
    txHash: record.hash,
    inSuccessfulContractCall: !record.failure,
    topic: event.topics.map(base64),
    value: base64(event.data),
  };
}

export const getEvents: Method = (context, params) => {
  const request = readParams(
    { startLedger: count, endLedger: count, filters: listOf(filter), pagination },
    params,
  );
  const { startLedger, endLedger, filters } = request;
  const { cursor } = request.pagination;
  const limit = request.pagination.limit || DEFAULT_LIMIT;
  const [, position = '0', index = '0'] = /^(\d{1,19})-(\d{1,10})$/.exec(cursor) ?? [];
  const fault = [
    cursor && position === '0' && `invalid event id ${cursor}`,
    cursor && startLedger + endLedger > 0 && 'ledger ranges and cursor cannot both be set',
    !cursor && startLedger === 0 && 'startLedger must be positive',
    limit > MAX_LIMIT && `limit must not exceed ${MAX_LIMIT}`,
    filters.length > MAX_ALTERNATIVES && `maximum ${MAX_ALTERNATIVES} filters per request`,
    firstFault('filter', filters, filterFault),
  ].find(Boolean);
  if (fault) throw new RpcError(ErrorCode.invalidParams, fault);

  const window = windowOf(context);
  const [oldest, latest] = [window.oldest.sequence, window.latest.sequence];
  const start = startLedger || Number(BigInt(position) >> 32n);
  if (start < oldest || start > latest) {
    const message = `startLedger must be within the ledger range: ${oldest} - ${latest}`;
    throw new RpcError(ErrorCode.invalidRequest, message);
  }
  // The end is not included.
  const end = Math.min(start + SCAN_LIMIT, latest + 1, endLedger || Infinity);
  const [after, matchers] = [eventId(position, index), filters.map(matcher)];
  const isWanted = ({ id, event }: Located): boolean =>
    id > after && (matchers.length === 0 || matchers.some((matches) => matches(event)));
  const found: Located[] = [];
  for (let sequence = start; sequence < end && found.length < limit; sequence++) {
    const ledger = context.node.history.ledger(sequence);
    if (ledger) found.push(...eventsIn(context, ledger).filter(isWanted));
  }
  return {
    events: found.slice(0, limit).map(render),
    cursor: found[limit - 1]?.id ?? eventId(toid(end - 1, LAST_TRANSACTION, LAST_OPERATION), LAST_EVENT),
    ...windowFields(window),
  };
};
