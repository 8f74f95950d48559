import { z } from 'zod';
import { RETENTION_DAYS } from '../../events/deliveries.js';
import { MAX_ENDPOINTS } from '../../events/endpoints.js';
import type { Route } from '../partner/route-docs.js';
import * as schemas from './schemas.js';

const NOT_YOURS = { 404: 'None of your webhooks has this id.' };
const BAD_INPUT = { 400: 'Bad input.' };

export const webhookRouteDocs = (): Record<string, Route> => ({
  'post /webhooks': {
    summary: 'Subscribe a URL to events',
    body: schemas.createRequest,
    answers: { 201: ['The webhook, with its secret.', schemas.secretResponse] },
    refusals: {
      400: 'Bad input, or a URL that may not be called.',
      409: `You have ${MAX_ENDPOINTS} already.`,
    },
  },
  'get /webhooks': {
    summary: 'List your webhooks, newest first',
    answers: { 200: ['All of them.', z.array(schemas.webhookResponse)] },
    refusals: {},
  },
  'get /webhooks/{id}': {
    summary: 'Read a webhook',
    answers: { 200: ['The webhook.', schemas.webhookResponse] },
    refusals: NOT_YOURS,
  },
  'put /webhooks/{id}': {
    summary: 'Change the fields that are given',
    body: schemas.updateRequest,
    answers: { 200: ['The webhook.', schemas.webhookResponse] },
    refusals: { ...BAD_INPUT, ...NOT_YOURS },
  },
  'delete /webhooks/{id}': {
    summary: 'Delete a webhook and its deliveries',
    answers: { 200: ['The webhook as it was.', schemas.webhookResponse] },
    refusals: NOT_YOURS,
  },
  'post /webhooks/{id}/rotate-secret': {
    summary: 'Replace the secret; the old one signs too for a while',
    body: schemas.rotateRequest,
    answers: { 200: ['The webhook, with its new secret.', schemas.secretResponse] },
    refusals: { ...BAD_INPUT, ...NOT_YOURS },
  },
  'post /webhooks/{id}/test': {
    summary: 'Send a webhook.test event',
    answers: { 201: ['It is queued.', schemas.deliveryResponse] },
    refusals: NOT_YOURS,
  },
  'get /webhooks/{id}/deliveries': {
    summary: `List the deliveries of the last ${RETENTION_DAYS} days, newest first`,
    query: schemas.deliveriesQuery,
    answers: { 200: ['A page.', schemas.deliveriesResponse] },
    refusals: { ...BAD_INPUT, ...NOT_YOURS },
  },
  'post /webhooks/{id}/deliveries/{deliveryId}/replay': {
    summary: 'Send one delivery again, with the same id and body',
    answers: { 202: ['It is queued.', schemas.deliveryResponse] },
    refusals: { 404: 'There is no such webhook or delivery.' },
  },
  'post /webhooks/{id}/replay': {
    summary: 'Send now every delivery that has not arrived',
    body: schemas.replayRequest,
    answers: { 202: ['How many are queued.', z.object({ replayed: z.int() })] },
    refusals: { ...BAD_INPUT, ...NOT_YOURS },
  },
});
