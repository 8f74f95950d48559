import { type Request, type RequestHandler, Router } from 'express';
import { sameAsset } from '../core/assets.js';
import type { Account, ClaimableBalance } from '../core/state.js';
import type { LedgerNode } from '../ledger-node.js';
import { type PageQuery, readPageQuery, sendPage } from './paging.js';
import { accountParam, assetParam, balanceParam, isBalanceId, param, parseInteger } from './params.js';
import { invalidField, notFound } from './problems.js';
import { renderAccount } from './resources/account.js';
import { renderClaimableBalance } from './resources/claimable-balance.js';
import { optionalAddress } from './resources/values.js';
import { baseUrl, sendChanging, sendJson, wantsStream } from './responses.js';

type Position = Pick<ClaimableBalance, 'lastModified' | 'id'>;

const comparePositions = (a: Position, b: Position): number =>
  a.lastModified - b.lastModified || Number(a.id > b.id) - Number(a.id < b.id);

function readPosition(cursor: string): Position {
  const [, ledger = '', id = ''] = /^(\d+)-(.*)$/.exec(cursor) ?? [];
  if (!parseInteger(ledger) || !isBalanceId(id))
    invalidField('cursor', 'must be a ledger, a dash and a balance id');
  return { lastModified: Number(ledger), id: id.toLowerCase() };
}

function findBalances(
  node: LedgerNode,
  request: Request,
  { cursor, order, limit }: PageQuery,
): ClaimableBalance[] {
  const asset = param(request, 'asset') && assetParam(request);
  const sponsor = param(request, 'sponsor') && accountParam(request, 'sponsor');
  const claimant = param(request, 'claimant') && accountParam(request, 'claimant');
  const after = cursor && readPosition(cursor);
  const direction = order === 'asc' ? 1 : -1;
  return [...node.state.claimableBalances.values()]
    .filter(
      (balance) =>
        (!asset || sameAsset(balance.asset, asset)) &&
        (!sponsor || balance.sponsor === sponsor) &&
        (!claimant || balance.claimants.some(({ destination }) => destination === claimant)) &&
        (!after || direction * comparePositions(balance, after) > 0),
    )
    .sort((a, b) => direction * comparePositions(a, b))
    .slice(0, limit);
}

export function stateRoutes(node: LedgerNode): Router {
  const router = Router();
  const findAccount = (request: Request): Account =>
    node.state.accounts.get(accountParam(request, 'account_id')) ?? notFound();

  /** Horizon dates every answer about the present state, a 404 too, but no stream and no history. */
  const dated: RequestHandler = (request, response, next) => {
    if (!wantsStream(request)) response.setHeader('Latest-Ledger', node.latest.sequence);
    next();
  };

  router.get('/accounts/:account_id', dated, (request, response) => {
    sendChanging(node, request, response, () =>
      renderAccount(baseUrl(request), findAccount(request), node.history),
    );
  });

  router.get('/accounts/:account_id/data/:key', dated, (request, response) => {
    sendChanging(node, request, response, () => {
      const entry =
        findAccount(request).data.find(({ name }) => name === param(request, 'key')) ?? notFound();
      return { value: entry.value, sponsor: optionalAddress(entry.sponsor) };
    });
  });

  // Wallets ask for an account's offers as a matter of course. There are never any.
  router.get('/accounts/:account_id/offers', dated, (request, response) => {
    accountParam(request, 'account_id');
    sendPage(request, response, readPageQuery(request), []);
  });

  router.get('/claimable_balances', dated, (request, response) => {
    const query = readPageQuery(request);
    const records = findBalances(node, request, query).map((balance) =>
      renderClaimableBalance(baseUrl(request), balance, node.history),
    );
    sendPage(request, response, query, records);
  });

  router.get('/claimable_balances/:id', dated, (request, response) => {
    const balance = node.state.claimableBalances.get(balanceParam(request, 'id')) ?? notFound();
    sendJson(response, renderClaimableBalance(baseUrl(request), balance, node.history));
  });

  return router;
}
