/** What every method of Stellar RPC shares: its errors, its parameters and its retention window. */
import { z } from 'zod';
import type { LedgerRecord } from '../core/history.js';
import type { LedgerNode } from '../ledger-node.js';

export const ErrorCode = {
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
} as const;

export class RpcError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly data?: string,
  ) {
    super(message);
  }
}

export interface RpcOptions {
  /** How many ledgers of history `/rpc` serves. Unless given, a week of the network's, as stellar-rpc keeps. */
  retentionLedgers?: number;
  /** False plays a node whose stellar-core emits events only for contract calls. */
  classicEvents?: boolean;
}

export interface RpcContext extends Required<RpcOptions> {
  node: LedgerNode;
  /** The name by which the client reached the sandbox. */
  baseUrl: string;
}

export type Params = Record<string, unknown>;
export type Method = (context: RpcContext, params: Params) => object | Promise<object>;

/** Go reads a missing or null field as its zero value. */
export const text = z
  .string()
  .nullish()
  .transform((value) => value ?? '');
export const count = z
  .uint32()
  .nullish()
  .transform((value) => value ?? 0);
export const listOf = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z
    .array(item)
    .nullish()
    .transform((value) => value ?? []);
export const pagination = z
  .object({ cursor: text, limit: count })
  .nullish()
  .transform((value) => value ?? { cursor: '', limit: 0 });

export function readParams<Shape extends z.ZodRawShape>(
  shape: Shape,
  params: Params,
): z.output<z.ZodObject<Shape>> {
  if (params.xdrFormat && params.xdrFormat !== 'base64')
    throw new RpcError(ErrorCode.invalidParams, 'the sandbox serves no xdrFormat but base64');
  const { data, error } = z.object(shape).safeParse(params);
  if (!error) return data;
  throw new RpcError(ErrorCode.invalidParams, 'invalid parameters', z.prettifyError(error));
}

export const base64 = (bytes: Buffer): string => bytes.toString('base64');
export const fromBase64 = (encoded: string): Buffer => Buffer.from(encoded, 'base64');

/** Nothing, unless all of it is base64 that `read` accepts. Node's own reader skips what it does not understand. */
export function decode<Value>(encoded: string, read: (bytes: Buffer) => Value): Value | undefined {
  const bytes = fromBase64(encoded);
  try {
    return base64(bytes) === encoded.replace(/[\r\n]/g, '') ? read(bytes) : undefined;
  } catch {
    return undefined;
  }
}

export interface Window {
  oldest: LedgerRecord;
  latest: LedgerRecord;
}

export function windowOf({ node: { history, latest }, retentionLedgers }: RpcContext): Window {
  return { oldest: history.ledgers.at(-retentionLedgers) ?? history.ledgers[0] ?? latest, latest };
}

/** As getHealth, getTransaction and getEvents give it. The other methods name or type the times differently. */
export const windowFields = ({ oldest, latest }: Window): object => ({
  latestLedger: latest.sequence,
  latestLedgerCloseTime: String(latest.closeTime),
  oldestLedger: oldest.sequence,
  oldestLedgerCloseTime: String(oldest.closeTime),
});

const DEFAULT_PAGE = 50;
const MAX_PAGE = 200;

/** Where a page of getTransactions or getLedgers starts: at a ledger in the window, or else after a cursor. */
export function readPaging(
  params: Params,
  { oldest, latest }: Window,
): { startLedger: number; cursor: string; limit: number } {
  const request = readParams({ startLedger: count, pagination }, params);
  const { startLedger } = request;
  const { cursor, limit } = request.pagination;
  const refuse = (message: string): never => {
    throw new RpcError(ErrorCode.invalidRequest, message);
  };
  if (cursor && startLedger) refuse(`startLedger (${startLedger}) and cursor (${cursor}) cannot both be set`);
  if (!cursor && (startLedger < oldest.sequence || startLedger > latest.sequence)) {
    refuse(
      `start ledger (${startLedger}) must be between the oldest ledger: ${oldest.sequence} and the latest ledger: ${latest.sequence} for this rpc instance`,
    );
  }
  if (limit > MAX_PAGE) refuse(`limit must not exceed ${MAX_PAGE}`);
  if (!/^\d{0,19}$/.test(cursor)) throw new RpcError(ErrorCode.invalidParams, 'the cursor is not a number');
  return { startLedger, cursor, limit: limit || DEFAULT_PAGE };
}

/** A total order id: the ledger, the transaction's place in it and the operation's, in 32, 20 and 12 bits. */
export const toid = (ledger: number, transaction: number, operation: number): bigint =>
  (BigInt(ledger) << 32n) | (BigInt(transaction) << 12n) | BigInt(operation);
