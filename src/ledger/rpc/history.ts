/** Stellar RPC's history: a window of recent ledgers, with no index by account. */
import { z } from 'zod';
import { NATIVE } from '../../common/assets.js';
import { xdr } from '../../common/stellar.js';
import { cursorAfter, cursorAfterTransaction, ledgerOf } from '../cursors.js';
import { type LedgerTip, LedgerUnavailable } from '../ledger.js';
import { tokenOf } from '../operations.js';
import { type RpcClient, type RpcEndpoint, RpcFailure } from './client.js';
import { type TransactionRecord, transactionRecord, unixTime } from './records.js';

const PAGE_SIZE = 200;
const EVENT_PAGE_SIZE = 1000;
const LOOKUPS_AT_ONCE = 8;
const NO_HASH = '0'.repeat(64);

/** What the node that answered keeps. */
export interface Window {
  oldest: LedgerTip;
  latest: LedgerTip;
}

export interface Lookup extends Window {
  found: TransactionRecord | null;
}

/** Both ends are included. */
export interface Span {
  from: number;
  to: number;
}

const window = {
  latestLedger: z.int().positive(),
  latestLedgerCloseTime: unixTime,
  oldestLedger: z.int(),
  oldestLedgerCloseTime: unixTime,
};
const lookup = z.union([
  transactionRecord.extend(window),
  z.object({ status: z.literal('NOT_FOUND'), ...window }),
]);
const page = z.object({
  transactions: z.array(transactionRecord),
  latestLedger: z.int(),
  cursor: z.string().regex(/^\d+$/),
});
const eventPage = z.object({
  events: z.array(z.object({ ledger: z.int(), txHash: z.string(), topic: z.array(z.string()) })),
  cursor: z.string().regex(/^\d+-\d+$/),
  latestLedger: z.int(),
});

export async function lookUp(endpoint: Pick<RpcClient, 'call'>, hash: string): Promise<Lookup> {
  const answer = await endpoint.call('getTransaction', { hash }, lookup);
  return {
    found: answer.status === 'NOT_FOUND' ? null : answer,
    oldest: { sequence: answer.oldestLedger, closeTime: answer.oldestLedgerCloseTime },
    latest: { sequence: answer.latestLedger, closeTime: answer.latestLedgerCloseTime },
  };
}

/**
 * The lightest answer that has both ends and their times. getLatestLedger carries the whole ledger, which can be
 * megabytes, and getHealth has no times before version 27 and no answer at all from a node that lags.
 */
export const windowOf = (endpoint: Pick<RpcClient, 'call'>): Promise<Window> => lookUp(endpoint, NO_HASH);

/** Runs `read`, or else `instead` if it failed because the window has moved past `ledger`. */
export async function unlessGone<Result>(
  endpoint: RpcEndpoint,
  ledger: number,
  read: () => Promise<Result>,
  instead: (window: Window) => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    const kept = error instanceof RpcFailure && (await windowOf(endpoint));
    if (kept && ledger < kept.oldest.sequence) return instead(kept);
    throw error;
  }
}

export interface Page {
  records: TransactionRecord[];
  cursor: string;
  hasMore: boolean;
  latestLedger: number;
}

/** The node's own cursor can go backwards, and is "0" from one that lags, so it counts only for the ledger that it reached. */
export async function readPage(endpoint: RpcEndpoint, after: string): Promise<Page> {
  const answer = await endpoint.call(
    'getTransactions',
    { pagination: { cursor: after, limit: PAGE_SIZE } },
    page,
  );
  const { transactions: records, latestLedger } = answer;
  const [last, reached] = [records.at(-1), ledgerOf(answer.cursor)];
  const positions = [
    after,
    cursorAfter(reached - 1),
    last ? cursorAfterTransaction(last.ledger, last.applicationOrder) : 0,
  ];
  const cursor = positions.map(BigInt).reduce((a, b) => (a > b ? a : b));
  const hasMore = last !== undefined && (records.length >= PAGE_SIZE || reached < latestLedger);
  return { records, cursor: cursor.toString(), hasMore, latestLedger };
}

const lagging = (ledger: number): LedgerUnavailable =>
  new LedgerUnavailable(`it has not reached ledger ${ledger}`);

/** Every transaction of the span that is still kept, a page at a time. */
export async function* scan(client: RpcClient, { from, to }: Span): AsyncGenerator<TransactionRecord[]> {
  for (let cursor = cursorAfter(from - 1); ledgerOf(cursor) <= to;) {
    const after = cursor;
    const next = await client.ask((endpoint) =>
      unlessGone(
        endpoint,
        ledgerOf(after),
        () => readPage(endpoint, after),
        ({ oldest }) => readPage(endpoint, cursorAfter(oldest.sequence)),
      ),
    );
    if (!next.hasMore && next.latestLedger < to) throw lagging(to);
    yield next.records.filter(({ ledger }) => ledger <= to);
    if (!next.hasMore) return;
    cursor = next.cursor;
  }
}

/** Spans that walk back from the newest ledger and grow, since what is looked for is usually recent. */
export function* backwards({ from, to }: Span, longest = Infinity): Generator<Span> {
  for (let end = to, length = 1; end >= from; end -= length, length = Math.min(4 * length, longest))
    yield { from: Math.max(from, end - length + 1), to: end };
}

export interface EventFilter {
  contractIds: string[];
  /** Alternatives. `*` stands for any one topic. */
  topics: (xdr.ScVal | '*')[][];
}

/** The events that a node emits for fees, if it emits classic events at all. */
export const feeEvents = ({ passphrase }: RpcClient, payer: xdr.ScVal | '*'): EventFilter => ({
  contractIds: [tokenOf(NATIVE, passphrase)],
  topics: [[xdr.ScVal.scvSymbol('fee'), payer]],
});

export interface ContractEvent {
  /** Of its transaction. */
  hash: string;
  /** As base64. */
  topics: string[];
}

/** The span's events, oldest first, until there are `limit`. */
export async function eventsWith(
  client: RpcClient,
  { contractIds, topics }: EventFilter,
  { from, to }: Span,
  limit = Infinity,
): Promise<ContractEvent[]> {
  const encoded = topics.map((topic) => topic.map((each) => (each === '*' ? each : each.toXdr('base64'))));
  const filters = [{ type: 'contract', contractIds, topics: encoded }];
  const size = Math.min(limit, EVENT_PAGE_SIZE);
  const events: ContractEvent[] = [];
  for (let cursor: string | undefined, reached = from; from <= to && events.length < limit;) {
    const [after, ledger] = [cursor, reached];
    const answer = await client.ask((endpoint) => {
      const read = (startLedger?: number): Promise<z.output<typeof eventPage>> => {
        const pagination = { limit: size, cursor: startLedger ? undefined : after };
        const span = startLedger && { startLedger, endLedger: Math.max(startLedger, to) + 1 };
        return endpoint.call('getEvents', { ...span, filters, pagination }, eventPage);
      };
      return unlessGone(
        endpoint,
        ledger,
        () => read(after ? undefined : from),
        ({ oldest }) => read(oldest.sequence + 1),
      );
    });
    for (const event of answer.events)
      if (event.ledger <= to) events.push({ hash: event.txHash, topics: event.topic });
    cursor = answer.cursor;
    reached = ledgerOf(cursor.replace(/-.*/, ''));
    // A page that is not full ends with a whole ledger: the newest, or the last that one request may search.
    const isFull = answer.events.length >= size;
    if (reached > to || (reached === to && !isFull)) break;
    if (!isFull && reached >= answer.latestLedger) throw lagging(to);
  }
  return events;
}

/** The hashes of the transactions that have those events. */
export const hashesWith = async (...question: Parameters<typeof eventsWith>): Promise<string[]> => [
  ...new Set((await eventsWith(...question)).map(({ hash }) => hash)),
];

/** Transactions that a node has just named. One that another node does not know yet is no proof of anything. */
export async function lookUpAll(client: RpcClient, hashes: string[]): Promise<TransactionRecord[]> {
  const one = (hash: string): Promise<TransactionRecord> =>
    client.ask(async (endpoint) => {
      const { found } = await lookUp(endpoint, hash);
      if (!found) throw new LedgerUnavailable(`it does not show transaction ${hash}`);
      return found;
    });
  const records: TransactionRecord[] = [];
  for (let at = 0; at < hashes.length; at += LOOKUPS_AT_ONCE)
    records.push(...(await Promise.all(hashes.slice(at, at + LOOKUPS_AT_ONCE).map(one))));
  return records;
}
