import type { Request, Response } from 'express';
import { MAX_STROOPS } from '../../common/amount.js';
import type { Timeline } from '../core/history.js';
import { FIRST_LEDGER } from '../core/network.js';
import type { LedgerNode } from '../ledger-node.js';
import { param, parseInteger } from './params.js';
import { invalidField, Problem } from './problems.js';
import { ledgerToken } from './resources/tokens.js';
import type { Resource } from './resources/values.js';
import { baseUrl, sendJson, sendStream, wantsStream } from './responses.js';

const DEFAULT_LIMIT = 10;
const MAX_LIMIT = 200n;

export interface PageQuery {
  readonly cursor: string;
  readonly order: 'asc' | 'desc';
  readonly limit: number;
}

/** A part of history that can be paged and streamed. */
export interface Feed<T> {
  /** Called again for each ledger of a stream. */
  timeline(): Timeline<T>;
  token(record: T): bigint;
  includes(record: T): boolean;
  render(records: T[]): Resource[];
}

export function readPageQuery(request: Request): PageQuery {
  const order = param(request, 'order') || 'asc';
  if (order !== 'asc' && order !== 'desc') invalidField('order', 'must be asc or desc');
  const limit = parseInteger(param(request, 'limit') || String(DEFAULT_LIMIT), MAX_LIMIT);
  if (!limit) invalidField('limit', `must be a whole number from 1 to ${MAX_LIMIT}`);
  const resumed = request.get('last-event-id') ?? '';
  return { cursor: resumed || param(request, 'cursor'), order, limit: Number(limit) };
}

export function sendPage(
  request: Request,
  response: Response,
  query: PageQuery,
  records: readonly Resource[],
): void {
  const link = (order: string, cursor = query.cursor): object => {
    const search = new URLSearchParams(/\?(.*)/s.exec(request.originalUrl)?.[1]);
    search.set('cursor', cursor);
    search.set('limit', String(query.limit));
    search.set('order', order);
    search.sort();
    return { href: `${baseUrl(request)}${request.path}?${search.toString()}` };
  };
  const _links = {
    self: link(query.order),
    next: link(query.order, records.at(-1)?.paging_token),
    prev: link(query.order === 'asc' ? 'desc' : 'asc', records[0]?.paging_token),
  };
  sendJson(response, { _links, _embedded: { records } });
}

/** The number of records whose token is below `bound`. */
function countBelow<T>(feed: Feed<T>, timeline: Timeline<T>, bound: bigint): number {
  let [low, high] = [0, timeline.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const record = timeline.at(middle);
    if (record !== undefined && feed.token(record) < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}

function readFeed<T>(feed: Feed<T>, { cursor, order, limit }: PageQuery): Resource[] {
  const timeline = feed.timeline();
  const ascending = order === 'asc';
  const from = cursor ? BigInt(cursor) : ascending ? 0n : MAX_STROOPS;
  let index = ascending ? countBelow(feed, timeline, from + 1n) : countBelow(feed, timeline, from) - 1;
  const found: T[] = [];
  for (; index >= 0 && index < timeline.length && found.length < limit; index += ascending ? 1 : -1) {
    const record = timeline.at(index);
    if (record !== undefined && feed.includes(record)) found.push(record);
  }
  return feed.render(found);
}

function readHistoryQuery(node: LedgerNode, request: Request): PageQuery {
  const query = readPageQuery(request);
  if (query.cursor === '') return query;
  if (query.cursor === 'now') return { ...query, cursor: String(ledgerToken(node.latest.sequence + 1) - 1n) };
  const cursor = parseInteger(query.cursor) ?? invalidField('cursor', 'must be a paging token or "now"');
  if (query.order === 'desc' && cursor <= ledgerToken(FIRST_LEDGER)) {
    throw new Problem('before_history', `History starts at ledger ${FIRST_LEDGER}.`);
  }
  return query;
}

export function sendFeed<T>(node: LedgerNode, request: Request, response: Response, feed: Feed<T>): void {
  const query = readHistoryQuery(node, request);
  if (!wantsStream(request)) {
    sendPage(request, response, query, readFeed(feed, query));
    return;
  }
  let { cursor } = query;
  sendStream(node, response, query.limit, (limit) => {
    const records = readFeed(feed, { cursor, order: query.order, limit });
    cursor = records.at(-1)?.paging_token ?? cursor;
    return records.map((data) => ({ id: data.paging_token, data }));
  });
}
