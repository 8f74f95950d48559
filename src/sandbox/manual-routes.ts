import express, { Router } from 'express';
import { z } from 'zod';
import { invalidField } from './horizon/problems.js';
import type { LedgerNode } from './ledger-node.js';

/** The end of the year 9999, the last moment that a close time can be written as a date. */
const LAST_SECOND = 253_402_300_799;

/** The controls of a sandbox whose ledgers are closed by hand. */
export function manualRoutes(node: LedgerNode): Router {
  const router = Router();
  router.post('/close', express.json({ type: () => true, limit: '1kb' }), (request, response) => {
    const earliest = node.latest.closeTime;
    const schema = z.object({ close_time: z.int().min(earliest).max(LAST_SECOND).optional() });
    const body = schema.safeParse(request.body ?? {});
    if (!body.success)
      invalidField('close_time', `must be whole Unix seconds from ${earliest} to ${LAST_SECOND}`);
    response.json({ sequence: node.close(body.data.close_time).sequence });
  });
  router.post('/reset', (_request, response) => {
    node.reset();
    response.json({ sequence: node.latest.sequence });
  });
  return router;
}
