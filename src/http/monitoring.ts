import { Router } from 'express';
import { Refusal } from '../common/errors.js';
import { isSameSecret } from '../common/hashing.js';
import { bearerToken } from './input.js';
import type { Services } from './services.js';

/** It says only that the process answers, so an outage elsewhere never gets it restarted. */
export const LIVENESS_PATH = '/health/live';

export function monitoringRoutes({ health, metrics, settings }: Services): Router {
  return Router()
    .get(LIVENESS_PATH, (_req, res) => void res.json({ status: 'ok' }))
    .get('/health', async (_req, res) => {
      const state = await health();
      res.status(state.status === 'unavailable' ? 503 : 200).json(state);
    })
    .get('/metrics', async (req, res) => {
      if (!metrics || !isSameSecret(bearerToken(req) ?? '', settings.METRICS_TOKEN ?? ''))
        throw new Refusal(
          'unauthorized',
          'METRICS_TOKEN_REQUIRED',
          'metrics need METRICS_TOKEN as a bearer token',
        );
      res.type(metrics.contentType).send(await metrics.metrics());
    });
}
