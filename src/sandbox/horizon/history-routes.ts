import { type Request, type Response, Router } from 'express';
import { type Activity, activityOf, type LedgerRecord, type TransactionRecord } from '../core/history.js';
import { FIRST_LEDGER } from '../core/network.js';
import type { LedgerNode } from '../ledger-node.js';
import { sendFeed } from './paging.js';
import {
  accountParam,
  balanceParam,
  booleanParam,
  hashParam,
  joinsTransactions,
  ledgerParam,
  param,
  parseInteger,
} from './params.js';
import { invalidField, notFound, Problem } from './problems.js';
import { renderLedger } from './resources/ledger.js';
import { renderOperations } from './resources/operation.js';
import { ledgerToken, operationToken, splitToken, transactionToken } from './resources/tokens.js';
import { renderTransaction } from './resources/transaction.js';
import { baseUrl, sendJson } from './responses.js';

const SCOPES = [
  '',
  '/accounts/:account_id',
  '/claimable_balances/:claimable_balance_id',
  '/ledgers/:ledger_id',
];
const FILTERS = ['account_id', 'claimable_balance_id', 'liquidity_pool_id', 'ledger_id', 'tx_id'];

function findLedger(node: LedgerNode, sequence: number): LedgerRecord {
  if (sequence < FIRST_LEDGER)
    throw new Problem('before_history', `History starts at ledger ${FIRST_LEDGER}.`);
  return node.history.ledger(sequence) ?? notFound();
}

function findTransaction(node: LedgerNode, request: Request): TransactionRecord {
  return node.history.transaction(hashParam(request)) ?? notFound();
}

/** The part of history that the request narrows itself to. */
function findActivity(node: LedgerNode, request: Request): Activity {
  const filters = FILTERS.filter((name) => param(request, name));
  if (filters.length > 1) invalidField('filters', `use only one of ${FILTERS.join(', ')}`);
  switch (filters[0]) {
    case 'account_id':
      return node.history.involving(accountParam(request, 'account_id')) ?? notFound();
    case 'claimable_balance_id':
      return node.history.involving(balanceParam(request, 'claimable_balance_id')) ?? notFound();
    case 'liquidity_pool_id':
      return notFound();
    case 'ledger_id':
      return activityOf((node.history.ledger(ledgerParam(request)) ?? notFound()).transactions);
    case 'tx_id':
      return activityOf([findTransaction(node, request)]);
    default:
      return node.history.everything();
  }
}

function sendOperations(node: LedgerNode, request: Request, response: Response, onlyPayments: boolean): void {
  const includeFailed = booleanParam(request, 'include_failed') || param(request, 'tx_id') !== '';
  const join = joinsTransactions(request);
  sendFeed(node, request, response, {
    timeline: () => findActivity(node, request).operations,
    token: operationToken,
    includes: ({ transaction, index }) =>
      (includeFailed || !transaction.failure) && (!onlyPayments || transaction.isPayment[index] === true),
    render: (records) => renderOperations(baseUrl(request), records, node.envelopeOf, join),
  });
}

export function historyRoutes(node: LedgerNode): Router {
  const router = Router();

  router.get('/transactions/:tx_id', (request, response) => {
    const record = findTransaction(node, request);
    sendJson(
      response,
      renderTransaction(baseUrl(request), record, node.envelopeOf(record), hashParam(request)),
    );
  });

  for (const scope of [...SCOPES, '/transactions/:tx_id']) {
    router.get(`${scope}/payments`, (request, response) => sendOperations(node, request, response, true));
    router.get(`${scope}/operations`, (request, response) => sendOperations(node, request, response, false));
  }

  for (const scope of SCOPES) {
    router.get(`${scope}/transactions`, (request, response) => {
      const includeFailed = booleanParam(request, 'include_failed');
      sendFeed(node, request, response, {
        timeline: () => findActivity(node, request).transactions,
        token: transactionToken,
        includes: ({ failure }) => includeFailed || !failure,
        render: (records) =>
          records.map((record) => renderTransaction(baseUrl(request), record, node.envelopeOf(record))),
      });
    });
  }

  router.get('/operations/:id', (request, response) => {
    const token = parseInteger(param(request, 'id')) ?? invalidField('id', 'must be an operation id');
    const { ledger, order, index } = splitToken(token);
    const transaction = findLedger(node, ledger).transactions[order - 1] ?? notFound();
    const [operation] = renderOperations(
      baseUrl(request),
      [{ transaction, index }],
      node.envelopeOf,
      joinsTransactions(request),
    );
    sendJson(response, operation ?? notFound());
  });

  router.get('/ledgers', (request, response) => {
    sendFeed(node, request, response, {
      timeline: () => node.history.ledgers,
      token: ({ sequence }) => ledgerToken(sequence),
      includes: () => true,
      render: (ledgers) => ledgers.map((ledger) => renderLedger(baseUrl(request), ledger)),
    });
  });

  router.get('/ledgers/:ledger_id', (request, response) => {
    sendJson(response, renderLedger(baseUrl(request), findLedger(node, ledgerParam(request))));
  });

  return router;
}
