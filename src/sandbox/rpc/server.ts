/** Stellar RPC: JSON-RPC 2.0 over POST. */
import express, { type RequestHandler, Router } from 'express';
import { messageOf } from '../../common/errors.js';
import { baseUrl } from '../horizon/responses.js';
import type { LedgerNode } from '../ledger-node.js';
import { getEvents } from './get-events.js';
import { getLedgerEntries } from './ledger-entries.js';
import { getLatestLedger, getLedgers } from './ledgers.js';
import { getFeeStats, getHealth, getNetwork } from './network.js';
import {
  ErrorCode,
  type Method,
  type Params,
  type RpcContext,
  RpcError,
  type RpcOptions,
} from './protocol.js';
import { simulateTransaction } from './simulate.js';
import { getTransaction, getTransactions, sendTransaction } from './transactions.js';

const METHODS = new Map<string, Method>(
  Object.entries({
    getEvents,
    getFeeStats,
    getHealth,
    getLatestLedger,
    getLedgerEntries,
    getLedgers,
    getNetwork,
    getTransaction,
    getTransactions,
    sendTransaction,
    simulateTransaction,
  }),
);

const MAX_REQUEST_BYTES = 512 * 1024;
const WEEK_OF_LEDGERS = 120_960;

const isObject = (value: unknown): value is Params =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function failure(id: unknown, error: unknown): object {
  const { code, message, data } =
    error instanceof RpcError ? error : new RpcError(ErrorCode.internal, messageOf(error));
  return { jsonrpc: '2.0', id, error: { code, message, data } };
}

/** Nothing for a notification, which is a well-formed request without an id. */
async function answer(context: RpcContext, request: unknown): Promise<object | undefined> {
  const { jsonrpc, id = null, method, params } = isObject(request) ? request : ({} as Params);
  if (jsonrpc !== '2.0' || typeof method !== 'string')
    return failure(id, new RpcError(ErrorCode.invalidRequest, 'invalid request'));
  try {
    const run = METHODS.get(method);
    if (!run) throw new RpcError(ErrorCode.methodNotFound, 'method not found', method);
    const named = params ?? {};
    if (!isObject(named))
      throw new RpcError(ErrorCode.invalidParams, 'invalid parameters', 'give them by name');
    const result = await run(context, named);
    return id === null ? undefined : { jsonrpc, id, result };
  } catch (error) {
    return id === null ? undefined : failure(id, error);
  }
}

async function answerBody(context: RpcContext, text: string): Promise<object | undefined> {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    return failure(null, new RpcError(ErrorCode.parse, 'invalid request value'));
  }
  if (!Array.isArray(body) || body.length === 0) return answer(context, body);
  const answers = await Promise.all(body.map((request) => answer(context, request)));
  return answers.some(Boolean) ? answers.filter(Boolean) : undefined;
}

export function rpcRoutes(
  node: LedgerNode,
  { retentionLedgers = WEEK_OF_LEDGERS, classicEvents = true }: RpcOptions,
): Router {
  const readText: RequestHandler = express.text({ type: 'application/json', limit: MAX_REQUEST_BYTES });
  const router = Router();
  router
    .route('/rpc')
    .post(async (request, response) => {
      const unreadable = await new Promise((resolve) => void readText(request, response, resolve));
      const text: unknown = request.body;
      if (unreadable) response.status(413).send('The request must be JSON of at most 512 KiB.');
      else if (typeof text !== 'string') response.status(415).send('Content-Type must be application/json.');
      else {
        const context = { node, retentionLedgers, classicEvents, baseUrl: baseUrl(request) };
        const body = await answerBody(context, text);
        if (body) response.json(body);
        else response.status(204).end();
      }
    })
    .all((_request, response) => void response.status(405).set('Allow', 'POST').end());
  return router;
}
