import { type Response, Router } from 'express';
import { z } from 'zod';
import { parseInput, textOrNumber, wholeNumber } from '../../common/validation.js';
import { FIELD_NAME } from '../../config/kyc.js';
import type { Customers } from '../../customers/customers.js';
import type { FileContent } from '../../customers/files.js';
import type { Dossier } from '../../customers/review.js';
import { partsOf } from '../../auth/subjects.js';
import { readBody, readQuery } from '../input.js';

const pageSchema = z.object({
  limit: wholeNumber(1, 200).default(50),
  offset: wholeNumber(0, 1_000_000_000).default(0),
});

const reason = z.string().trim().min(1).max(500);

const fieldDecisionSchema = z.discriminatedUnion(
  'status',
  [
    z.strictObject({ status: z.literal('ACCEPTED') }),
    z.strictObject({ status: z.literal('REJECTED'), error: reason }),
    z.strictObject({
      status: z.literal('VERIFICATION_REQUIRED'),
      code: textOrNumber.pipe(z.string().trim().min(6).max(64)),
    }),
  ],
  'must be one of: ACCEPTED, REJECTED, VERIFICATION_REQUIRED',
);

const decisionSchema = z
  .strictObject({
    version: wholeNumber(1, 2 ** 31).optional(),
    status: z.enum(['ACCEPTED', 'REJECTED']).optional(),
    message: reason.optional(),
    fields: z.record(z.string().regex(FIELD_NAME), fieldDecisionSchema).default({}),
  })
  .refine(
    ({ status, fields }) => status !== undefined || Object.keys(fields).length > 0,
    'must have status or fields',
  );

function dossierJson({ customer: { id, subject, version, record }, view, files }: Dossier): object {
  const fields = [...record.fields].map(([name, { status, value, fileId, error, code }]) => {
    const file = files.find((each) => each.id === fileId);
    const content = file ? { file_id: file.id, content_type: file.contentType, size: file.size } : { value };
    const codeState = code && { code_tries_left: code.triesLeft, code_expires_at: code.expiresAt };
    return [name, { status, ...content, error, ...codeState }] as const;
  });
  return {
    id,
    ...partsOf(subject),
    version,
    type: record.purpose.type,
    status: view.status,
    message: view.message,
    fields: Object.fromEntries(fields),
    missing_fields: Object.keys(view.fields ?? {}),
  };
}

/** A stranger chose the bytes and their type, so no browser may show them as a page. */
export function sendAsDownload(res: Response, { contentType, bytes }: FileContent): void {
  res
    .attachment()
    .set({
      'Content-Type': contentType,
      'X-Content-Type-Options': 'nosniff',
      'Content-Security-Policy': 'sandbox',
    })
    .send(bytes);
}

/** Mount it behind the operator's key and an error handler. */
export function platformCustomerRoutes({ customers: { review } }: { customers: Customers }): Router {
  const router = Router();

  router.get('/customers', async (req, res) => {
    const waiting = await review.queue(parseInput(pageSchema, readQuery(req)));
    res.json({
      records: waiting.map(({ id, subject, waitingSince }) => ({
        id,
        ...partsOf(subject),
        waiting_since: waitingSince.toISOString(),
      })),
    });
  });

  router.get('/customers/:id', async (req, res) => {
    res.json(dossierJson(await review.read(req.params.id)));
  });

  router.get('/customers/:id/files/:fileId', async (req, res) => {
    sendAsDownload(res, await review.readFile(req.params.id, req.params.fileId));
  });

  router.patch('/customers/:id', async (req, res) => {
    await review.decide(req.params.id, parseInput(decisionSchema, await readBody(req, res)));
    res.json(dossierJson(await review.read(req.params.id)));
  });

  router.post('/customers/:id/changed', async (req, res) => {
    await review.refresh(req.params.id);
    res.status(204).end();
  });

  return router;
}
