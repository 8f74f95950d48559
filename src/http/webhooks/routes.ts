import { type Request, Router } from 'express';
import type { z } from 'zod';
import { sha256 } from '../../common/hashing.js';
import { parseInput } from '../../common/validation.js';
import {
  type Delivery,
  deliveryStatusOf,
  listDeliveries,
  replayDelivery,
  replayMissed,
  sendTest,
} from '../../events/deliveries.js';
import type { Endpoint } from '../../events/endpoints.js';
import { readBody, readQuery } from '../input.js';
import { authenticate } from '../partner/authenticate.js';
import type { Services } from '../services.js';
import * as schemas from './schemas.js';

function webhookView(endpoint: Endpoint): z.output<typeof schemas.webhookResponse> {
  const { id, url, events, description, isActive, lastTriggeredAt, previous, createdAt } = endpoint;
  return {
    id,
    url,
    events,
    description,
    isActive,
    lastTriggeredAt: lastTriggeredAt?.toISOString() ?? null,
    previousSecretExpiresAt: previous?.until.toISOString() ?? null,
    createdAt: createdAt.toISOString(),
  };
}

const secretView = (endpoint: Endpoint): z.output<typeof schemas.secretResponse> => ({
  ...webhookView(endpoint),
  secret: endpoint.secret,
});

function deliveryView(delivery: Delivery): z.output<typeof schemas.deliveryResponse> {
  return {
    id: delivery.id,
    subscriptionId: delivery.webhook_id,
    eventType: delivery.event,
    status: deliveryStatusOf(delivery),
    payload: JSON.parse(delivery.body) as Record<string, unknown>,
    payloadHash: sha256(delivery.body).toString('hex'),
    attemptCount: delivery.attempts,
    lastResponseCode: delivery.last_status,
    lastResponseBody: delivery.last_answer,
    nextAttemptAt: delivery.due_at?.toISOString() ?? null,
    deliveredAt: delivery.delivered_at?.toISOString() ?? null,
    createdAt: delivery.created_at.toISOString(),
  };
}

export function webhookRoutes({ engine, webhooks: { endpoints } }: Services): Router {
  const { db } = engine;
  const owned = async (req: Request<{ id: string }>): Promise<Endpoint> =>
    endpoints.owned((await authenticate(db, req)).owner, req.params.id);

  return Router()
    .post('/webhooks', async (req, res) => {
      const { owner } = await authenticate(db, req);
      const {
        secret,
        description = null,
        ...rest
      } = parseInput(schemas.createRequest, await readBody(req, res));
      res
        .status(201)
        .json(secretView(await endpoints.create(owner, { ...rest, description, isActive: true }, secret)));
    })

    .get('/webhooks', async (req, res) => {
      const { owner } = await authenticate(db, req);
      res.json((await endpoints.list(owner)).map(webhookView));
    })

    .get('/webhooks/:id', async (req, res) => {
      res.json(webhookView(await owned(req)));
    })

    .put('/webhooks/:id', async (req, res) => {
      const endpoint = await owned(req);
      const changes = parseInput(schemas.updateRequest, await readBody(req, res));
      res.json(webhookView(await endpoints.update(endpoint, changes)));
    })

    .delete('/webhooks/:id', async (req, res) => {
      const endpoint = await owned(req);
      await endpoints.remove(endpoint);
      res.json(webhookView({ ...endpoint, isActive: false }));
    })

    .post('/webhooks/:id/rotate-secret', async (req, res) => {
      const endpoint = await owned(req);
      const { overlapSeconds, secret } = parseInput(schemas.rotateRequest, await readBody(req, res));
      res.json(secretView(await endpoints.rotate(endpoint, overlapSeconds, secret)));
    })

    .post('/webhooks/:id/test', async (req, res) => {
      res.status(201).json(deliveryView(await sendTest(engine, await owned(req))));
    })

    .get('/webhooks/:id/deliveries', async (req, res) => {
      const endpoint = await owned(req);
      const filter = parseInput(schemas.deliveriesQuery, readQuery(req));
      const deliveries = await listDeliveries(db, endpoint, filter);
      res.json({ data: deliveries.map(deliveryView), cursor: deliveries[filter.limit - 1]?.id ?? null });
    })

    .post('/webhooks/:id/deliveries/:deliveryId/replay', async (req, res) => {
      res
        .status(202)
        .json(deliveryView(await replayDelivery(engine, await owned(req), req.params.deliveryId)));
    })

    .post('/webhooks/:id/replay', async (req, res) => {
      const endpoint = await owned(req);
      const { fromDate } = parseInput(schemas.replayRequest, await readBody(req, res));
      res.status(202).json({ replayed: await replayMissed(engine, endpoint, fromDate) });
    });
}
