import { Router } from 'express';
import type { z } from 'zod';
import { formatAmount } from '../../common/amount.js';
import { parseMemo } from '../../common/memo.js';
import { parseInput } from '../../common/validation.js';
import { awaitClaim, claimNow, linkState, openLink, refusalFor, unlock } from '../../payouts/claims.js';
import { deliveryOf } from '../../payouts/payout.js';
import { readBody } from '../input.js';
import { redeemRequest, verifyClaimRequest, type verifyClaimResponse } from '../partner/schemas.js';
import { redeemView } from '../partner/views.js';
import type { Services } from '../services.js';

const SWEEP_WAIT_MS = 30_000;

/** The link is the only credential here. */
export function claimRoutes({ engine, waiters, rateLimits }: Services): Router {
  return Router()
    .post(['/claims/initiate', '/claims/verify'], rateLimits.requests, async (req, res) => {
      const { claimToken } = parseInput(verifyClaimRequest, await readBody(req, res));
      const payout = await rateLimits.guessing(req, () => openLink(engine, claimToken));
      const state = linkState(payout, engine.clock.now());
      if (state !== 'open') throw refusalFor(state);
      const { asset, amount } = deliveryOf(payout);
      res.json({
        valid: true,
        accountId: payout.id,
        amount: formatAmount(amount),
        asset,
        expiresAt: payout.expires_at.toISOString(),
        pinRequired: payout.pin !== null,
      } satisfies z.output<typeof verifyClaimResponse>);
    })

    .post('/claims/redeem', rateLimits.requests, async (req, res) => {
      const body = parseInput(redeemRequest, await readBody(req, res));
      const to = {
        address: body.destinationAddress,
        memo: parseMemo(body.memo, body.memoType, ['memo', 'memoType']),
      };
      const unlocked = await rateLimits.guessing(req, () => unlock(engine, body.claimToken, body.pin));
      const { payout, claim } = await awaitClaim(
        engine,
        waiters,
        await claimNow(engine, unlocked, to),
        SWEEP_WAIT_MS,
      );
      const view = redeemView(payout, claim);
      res.status(view.success ? 200 : 202).json(view);
    });
}
