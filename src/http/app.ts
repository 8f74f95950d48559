import cors from 'cors';
import express, { type Express, type RequestHandler, type Router } from 'express';
import helmet from 'helmet';
import type { Log } from '../common/log.js';
import { haltedRefusal } from '../submitter/halt.js';
import { batchRoutes } from './batches/routes.js';
import { claimPageRoutes } from './claims/page.js';
import { claimRoutes } from './claims/routes.js';
import { consoleRoutes } from './console/routes.js';
import { handleErrors, writeApiFailure, writePlatformFailure, writeSepFailure } from './errors.js';
import { assetRoutes } from './pages/assets.js';
import { docsRoutes } from './partner/docs.js';
import { partnerRoutes } from './partner/routes.js';
import { platformRoutes } from './platform/routes.js';
import { sep10Routes } from './sep10/routes.js';
import { sep12Routes } from './sep12/routes.js';
import { sep24Routes } from './sep24/routes.js';
import { sep31Routes } from './sep31/routes.js';
import { sep38Routes } from './sep38/routes.js';
import { sep6Routes } from './sep6/routes.js';
import type { Services } from './services.js';
import { anyTransactionRoute } from './transfers/any.js';
import { transferPageRoutes } from './transfers/page.js';
import { webhookRoutes } from './webhooks/routes.js';

/** Logs the route's pattern and never the URL, whose path or query may hold a claim token. */
function logRequests(log: Log): RequestHandler {
  return (req, res, next) => {
    const started = performance.now();
    res.once('finish', () => {
      const route = req.route ? `${req.baseUrl}${String((req.route as { path: unknown }).path)}` : undefined;
      log.debug({
        method: req.method,
        route,
        status: res.statusCode,
        ms: Math.round(performance.now() - started),
      });
    });
    next();
  };
}

/** Records that are behind the ledger may be read, but not changed, nor acted on by the back office. */
function refuseWhileHalted({ isHalted }: Services): RequestHandler {
  return (req, _res, next) => {
    const isHarmless = req.method === 'GET' ? !/^\/platform/i.test(req.path) : req.path === '/auth';
    if (!isHarmless && isHalted()) throw haltedRefusal();
    next();
  };
}

function baseApp(services: Services): Express {
  const { settings, engine, health } = services;
  const app = express().set('trust proxy', settings.TRUSTED_PROXIES).set('etag', false);
  if (engine.log.isLevelEnabled('debug')) app.use(logRequests(engine.log));
  return app
    .use(
      helmet({
        contentSecurityPolicy: {
          useDefaults: false,
          directives: { defaultSrc: ["'none'"], frameAncestors: ["'none'"] },
        },
        crossOriginResourcePolicy: { policy: 'cross-origin' },
        strictTransportSecurity: engine.publicUrl.startsWith('https:') && { includeSubDomains: false },
        xFrameOptions: { action: 'deny' },
      }),
    )
    .use('/assets', assetRoutes(services))
    .use((_req, res, next) => {
      res.set('Cache-Control', 'no-store');
      next();
    })
    .get('/health', async (_req, res) => {
      const state = await health();
      res.status(state.status === 'unavailable' ? 503 : 200).json(state);
    });
}

/** A worker answers nothing but `/health`. */
export function createWorkerApp(services: Services): Express {
  return baseApp(services).use(handleErrors(services.engine.log, writeApiFailure));
}

export function createApp(services: Services): Express {
  const { rateLimits, stellarToml, sep10, transfers } = services;
  const { log } = services.engine;
  const app = baseApp(services)
    .use('/console', consoleRoutes(services))
    // No other route trusts a cookie, so any origin may call any of them.
    .use(cors({ maxAge: 86_400, exposedHeaders: ['Retry-After'] }), refuseWhileHalted(services))
    .use('/c', claimPageRoutes(services))
    .use('/transfer', transferPageRoutes(services))
    .get('/.well-known/stellar.toml', (_req, res) => void res.type('text/plain').send(stellarToml.text))
    .get('/', (_req, res) => res.redirect('/c'));

  const seps: Record<string, Router> = {
    '/auth': sep10Routes(services),
    '/sep6': sep6Routes(services),
    '/sep12': sep12Routes(services),
    '/sep24': sep24Routes(services),
    '/sep31': sep31Routes(services),
    '/sep38': sep38Routes({ quotes: transfers.quotes, sep10 }),
  };
  for (const [base, routes] of Object.entries(seps)) {
    app.use(base, rateLimits.requests, routes, handleErrors(log, writeSepFailure));
  }
  return app
    .use('/platform', platformRoutes(services), handleErrors(log, writePlatformFailure))
    .use(
      claimRoutes(services),
      partnerRoutes(services),
      batchRoutes(services),
      webhookRoutes(services),
      anyTransactionRoute(services),
      docsRoutes(services),
    )
    .use(handleErrors(log, writeApiFailure));
}
