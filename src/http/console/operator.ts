/** The operator's pages: its books, and what waits for it. */
import { type RequestHandler, Router } from 'express';
import { z } from 'zod';
import { partsOf } from '../../auth/subjects.js';
import { invalidField } from '../../common/errors.js';
import { parseInput, wholeNumber } from '../../common/validation.js';
import { balancesOf, countWaiting, lendingOf, owedRemittances, stuckPayouts } from '../../console/books.js';
import type { Decision } from '../../customers/review.js';
import type { Fields } from '../input.js';
import { sendAsDownload } from '../platform/customers.js';
import type { Services } from '../services.js';
import { operatorOnly, readForm } from './access.js';
import { BASE, PAGE_SIZE, show } from './render.js';

const decisionForm = z.object({
  version: wholeNumber(1, 2 ** 31),
  decision: z.enum(['accept', 'ask-again', 'reject']),
  reason: z.string().trim().min(1).max(500).optional(),
  wrong: z.preprocess((names) => [names].flat(), z.array(z.string())).default([]),
});

function decisionOf(form: Fields): Decision {
  const { version, decision, reason, wrong } = parseInput(decisionForm, form);
  if (decision === 'accept') return { version, status: 'ACCEPTED', fields: {} };
  if (reason === undefined) throw invalidField('a reason', 'is required, for the customer to read');
  if (decision === 'reject') return { version, status: 'REJECTED', message: reason, fields: {} };
  if (wrong.length === 0) throw invalidField('at least one detail', 'must be ticked, to ask for it again');
  return {
    version,
    fields: Object.fromEntries(wrong.map((name) => [name, { status: 'REJECTED', error: reason }])),
  };
}

export function overviewPage({ engine, health }: Services): RequestHandler {
  const { address } = engine.keys.operator;
  return async (_req, res) => {
    const [state, balances, lending, waiting] = await Promise.all([
      health(),
      balancesOf(engine, address),
      lendingOf(engine),
      countWaiting(engine.db),
    ]);
    show(res, 'overview', {
      title: 'Overview',
      section: '',
      health: state,
      address,
      balances,
      lending,
      waiting,
    });
  };
}

export function operatorRoutes({ engine: { db }, customers: { review } }: Services): Router {
  return Router()
    .use(['/attention', '/customers'], operatorOnly)

    .get('/attention', async (_req, res) => {
      const [stuck, owed, waiting] = await Promise.all([
        stuckPayouts(db, PAGE_SIZE),
        owedRemittances(db, PAGE_SIZE),
        countWaiting(db),
      ]);
      show(res, 'attention', { title: 'Needs attention', stuck, owed, waiting });
    })

    .get('/customers', async (_req, res) => {
      const [queue, waiting] = await Promise.all([
        review.queue({ limit: PAGE_SIZE, offset: 0 }),
        countWaiting(db),
      ]);
      const customers = queue.map((customer) => ({ ...customer, ...partsOf(customer.subject) }));
      show(res, 'customers', { title: 'Customers to review', customers, total: waiting.customers });
    })

    .get('/customers/:id', async (req, res) => {
      const { customer, view, files } = await review.read(req.params.id);
      const fields = [...customer.record.fields].map(([name, { status, value, fileId, error }]) => ({
        name,
        status,
        error,
        value,
        file: files.find(({ id }) => id === fileId),
      }));
      const { id, version, subject } = customer;
      show(res, 'customer', { title: 'Review a customer', id, version, ...partsOf(subject), view, fields });
    })

    .get('/customers/:id/files/:fileId', async (req, res) => {
      sendAsDownload(res, await review.readFile(req.params.id, req.params.fileId));
    })

    .post('/customers/:id', async (req, res) => {
      await review.decide(req.params.id, decisionOf(await readForm(req, res)));
      res.redirect(303, `${BASE}/customers/${encodeURIComponent(req.params.id)}`);
    });
}
