import { Router } from 'express';
import { FIRST_LEDGER, PASSPHRASE, PROTOCOL_VERSION } from '../core/network.js';
import type { LedgerNode } from '../ledger-node.js';
import { renderFeeStats } from './resources/fee-stats.js';
import { formatTime, link, PAGING } from './resources/values.js';
import { baseUrl, sendJson } from './responses.js';

export function networkRoutes(node: LedgerNode): Router {
  const router = Router();

  router.get('/', (request, response) => {
    const base = baseUrl(request);
    const { sequence, closeTime } = node.latest;
    sendJson(response, {
      _links: {
        account: link(`${base}/accounts/{account_id}`),
        account_transactions: link(`${base}/accounts/{account_id}/transactions${PAGING}`),
        claimable_balances: link(`${base}/claimable_balances{?asset,sponsor,claimant,cursor,limit,order}`),
        fee_stats: link(`${base}/fee_stats`),
        friendbot: link(`${base}/friendbot{?addr}`),
        ledger: link(`${base}/ledgers/{sequence}`),
        ledgers: link(`${base}/ledgers${PAGING}`),
        operation: link(`${base}/operations/{id}`),
        operations: link(`${base}/operations{?cursor,limit,order,include_failed}`),
        payments: link(`${base}/payments{?cursor,limit,order,include_failed}`),
        self: link(`${base}/`),
        transaction: link(`${base}/transactions/{hash}`),
        transactions: link(`${base}/transactions${PAGING}`),
      },
      horizon_version: 'bridgelet-anchor sandbox',
      core_version: 'bridgelet-anchor sandbox',
      ingest_latest_ledger: sequence,
      history_latest_ledger: sequence,
      history_latest_ledger_closed_at: formatTime(closeTime),
      history_elder_ledger: FIRST_LEDGER,
      core_latest_ledger: sequence,
      network_passphrase: PASSPHRASE,
      current_protocol_version: PROTOCOL_VERSION,
      supported_protocol_version: PROTOCOL_VERSION,
      core_supported_protocol_version: PROTOCOL_VERSION,
    });
  });

  router.get('/fee_stats', (_request, response) =>
    sendJson(response, renderFeeStats(node.history, node.latest)),
  );

  return router;
}
