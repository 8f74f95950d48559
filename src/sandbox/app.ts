import cors from 'cors';
import express, { type Express } from 'express';
import { Friendbot } from './friendbot.js';
import { historyRoutes } from './horizon/history-routes.js';
import { networkRoutes } from './horizon/network-routes.js';
import { notFound, sendProblem } from './horizon/problems.js';
import { stateRoutes } from './horizon/state-routes.js';
import { submissionRoutes } from './horizon/submission-routes.js';
import type { LedgerNode } from './ledger-node.js';
import { manualRoutes } from './manual-routes.js';
import type { RpcOptions } from './rpc/protocol.js';
import { rpcRoutes } from './rpc/server.js';

/** Every HTTP face of the node is mounted here. */
export function createApp(node: LedgerNode, rpcOptions: RpcOptions): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.use(
    cors({ origin: true, methods: ['GET', 'HEAD', 'POST'], exposedHeaders: ['Date', 'Latest-Ledger'] }),
  );
  app.use((_request, response, next) => {
    response.setHeader('Cache-Control', 'no-cache, no-store, max-age=0');
    next();
  });
  app.use(
    rpcRoutes(node, rpcOptions),
    stateRoutes(node),
    submissionRoutes(node, new Friendbot(node)),
    historyRoutes(node),
    networkRoutes(node),
  );
  if (node.closeMs === undefined) app.use('/_sandbox', manualRoutes(node));
  app.use(() => notFound());
  app.use(sendProblem);
  return app;
}
