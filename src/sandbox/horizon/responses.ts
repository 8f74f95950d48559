/** The two ways Horizon answers: one JSON document, or a stream of server-sent events. */
import type { Request, Response } from 'express';
import type { LedgerNode } from '../ledger-node.js';
import { Problem } from './problems.js';

export interface StreamEvent {
  readonly id?: string;
  readonly data: object;
}

const JSON_TYPES = ['application/hal+json', 'application/json'];
const EVENT_STREAM = 'text/event-stream';
const OBJECT_STREAM_LIMIT = 10;

/** Links point at the name by which the client reached the sandbox. */
export const baseUrl = (request: Request): string =>
  `${request.protocol}://${request.get('host') ?? 'localhost'}`;

export function wantsStream(request: Request): boolean {
  const type = request.accepts([...JSON_TYPES, EVENT_STREAM]);
  if (!type) throw new Problem('not_acceptable', 'The sandbox answers with JSON or with an event stream.');
  return type === EVENT_STREAM;
}

export function sendJson(response: Response, body: object, status = 200): void {
  if (!response.req.accepts(JSON_TYPES))
    throw new Problem('not_acceptable', 'This resource is served as JSON only.');
  response.status(status).setHeader('Content-Type', 'application/hal+json; charset=utf-8');
  response.end(JSON.stringify(body));
}

/**
 * Sends what `poll` finds now and after each ledger. Like Horizon, it says goodbye after `limit` events and
 * the client reconnects, which also bounds what a slow reader can make the server hold.
 */
export function sendStream(
  node: LedgerNode,
  response: Response,
  limit: number,
  poll: (remaining: number) => StreamEvent[],
): void {
  let remaining = limit;
  // A failure of the first poll is still an ordinary error response.
  const first = poll(remaining);
  const end = (farewell: string): void => {
    node.off('closed', onLedger);
    response.end(farewell);
  };
  const send = (events: StreamEvent[]): void => {
    for (const { id, data } of events)
      response.write(`${id ? `id: ${id}\n` : ''}data: ${JSON.stringify(data)}\n\n`);
    remaining -= events.length;
    if (remaining <= 0) end('retry: 10\nevent: close\ndata: "byebye"\n\n');
  };
  const onLedger = (): void => {
    try {
      send(poll(remaining));
    } catch (error) {
      end(`event: error\ndata: ${error instanceof Problem ? error.kind : 'server_error'}\n\n`);
    }
  };
  node.on('closed', onLedger);
  response.on('close', () => node.off('closed', onLedger));
  response.writeHead(200, { 'Content-Type': `${EVENT_STREAM}; charset=utf-8`, 'Cache-Control': 'no-cache' });
  response.write('retry: 1000\nevent: open\ndata: "hello"\n\n');
  send(first);
}

/** One resource, or a stream of it that repeats whenever it changes. */
export function sendChanging(
  node: LedgerNode,
  request: Request,
  response: Response,
  load: () => object,
): void {
  if (!wantsStream(request)) {
    sendJson(response, load());
    return;
  }
  let lastSent = '';
  sendStream(node, response, OBJECT_STREAM_LIMIT, () => {
    const data = load();
    const text = JSON.stringify(data);
    if (text === lastSent) return [];
    lastSent = text;
    return [{ data }];
  });
}
