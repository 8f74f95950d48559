import { type Request, type Response, Router } from 'express';
import { z } from 'zod';
import { addressFault } from '../../common/addresses.js';
import { codeOf } from '../../common/assets.js';
import { invalidField, Refusal } from '../../common/errors.js';
import { parseMemo } from '../../common/memo.js';
import { parseInput } from '../../common/validation.js';
import { awaitClaim, claimNow, findClaim, linkState, openLink, unlock } from '../../payouts/claims.js';
import { normalizeCode } from '../../payouts/links.js';
import { deliveryOf, type Payout } from '../../payouts/payout.js';
import { handleErrors, statusOf } from '../errors.js';
import { readBody } from '../input.js';
import {
  type Page,
  pageHeaders,
  render,
  sentence,
  showAmount,
  showTime,
  writePageFailure,
} from '../pages/render.js';
import type { Services } from '../services.js';

/** Long enough for most sweeps; after it the page says that the money is on its way, and reloads itself. */
const SWEEP_WAIT_MS = 12_000;
const REFRESH_SECONDS = 3;

const claimForm = z.object({
  destinationAddress: z.string().default(''),
  memo: z.string().optional(),
  memoType: z.string().optional(),
  pin: z.string().optional(),
});

const NOTICES = {
  unfunded: {
    title: 'The money is not here yet',
    message: 'The sender has yet to pay it in. This page checks again by itself.',
    refresh: 10,
  },
  locked: {
    title: 'This link is locked',
    message: 'The PIN was wrong five times. The money is safe: ask the sender for a new link.',
  },
  claiming: {
    title: 'The money is on its way',
    message: 'This takes a few seconds. You can close this page.',
    refresh: REFRESH_SECONDS,
  },
  expired: {
    title: 'This link has expired',
    message: 'Its money goes back to the sender. Ask them for a new link.',
  },
  cancelled: {
    title: 'This link was cancelled',
    message: 'Its money goes back to the sender. Ask them for a new link.',
  },
} satisfies Record<string, Page>;

export function claimPageRoutes({ engine, waiters, rateLimits, stellarToml }: Services): Router {
  async function show(res: Response, payout: Payout, extra: Partial<Page> = {}): Promise<void> {
    const state = linkState(payout, engine.clock.now());
    const delivery = deliveryOf(payout);
    const amount = showAmount(delivery.amount, codeOf(delivery.asset));
    if (state === 'open') {
      const expires = showTime(payout.expires_at);
      render(res, 'claim', {
        title: 'You have been sent',
        amount,
        expires,
        pinRequired: payout.pin !== null,
        given: {},
        ...extra,
      });
    } else if (state === 'claimed') {
      const destination = (await findClaim(engine.db, payout.claim_id))?.destination;
      const paid = showTime(payout.ended_at ?? payout.updated_at);
      render(res, 'receipt', {
        title: 'This link has been claimed',
        amount,
        destination,
        paid,
        hash: payout.close_hash,
        ...extra,
      });
    } else render(res, 'message', NOTICES[state]);
  }

  /** Shows the form for a code instead, if the link is unknown. */
  async function withLink(
    req: Request,
    res: Response,
    token: string,
    go: (payout: Payout) => Promise<void> | void,
  ): Promise<void> {
    const payout = await rateLimits
      .guessing(req, () => openLink(engine, token))
      .catch((error: unknown) => {
        if (error instanceof Refusal && error.code === 'LINK_UNKNOWN') return undefined;
        throw error;
      });
    if (payout) return go(payout);
    const error =
      'This link or code is not known. Check that it is whole; if the sender made a new one, use that.';
    render(res.status(404), 'code', { title: 'Enter your claim code', error });
  }

  async function claim(req: Request<{ token: string }>, res: Response): Promise<void> {
    const { token } = req.params;
    const form = parseInput(claimForm, await readBody(req, res));
    const address = form.destinationAddress.replace(/\s/g, '');
    try {
      const fault = addressFault(address);
      if (fault) throw invalidField('your address', fault);
      const memo = parseMemo(form.memo, form.memo && form.memoType, ['the memo', 'the kind of memo']);
      const unlocked = await rateLimits.guessing(req, () => unlock(engine, token, form.pin));
      await awaitClaim(engine, waiters, await claimNow(engine, unlocked, { address, memo }), SWEEP_WAIT_MS);
      res.redirect(303, `/c/${encodeURIComponent(token)}`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // What looks like a secret key is never written back into a page.
      const given = { ...form, destinationAddress: address.startsWith('S') ? '' : address };
      const extra = { error: sentence(error.message), given, needsMemo: error.code === 'MEMO_REQUIRED' };
      await withLink(req, res, token, (payout) => show(res.status(statusOf(error)), payout, extra));
    }
  }

  return Router()
    .use(pageHeaders(stellarToml.organisation, { embeddable: false }), rateLimits.requests)
    .get('/', (_req, res) => render(res, 'code', { title: 'Enter your claim code' }))
    .post('/', async (req, res) => {
      const code = normalizeCode(
        parseInput(z.object({ code: z.string().default('') }), await readBody(req, res)).code,
      );
      await withLink(req, res, code, () => res.redirect(303, `/c/${encodeURIComponent(code)}`));
    })
    .get('/:token', (req, res) => withLink(req, res, req.params.token, (payout) => show(res, payout)))
    .post('/:token', claim)
    .use(handleErrors(engine.log, writePageFailure));
}
