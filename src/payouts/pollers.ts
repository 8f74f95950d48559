import { addMs } from '../common/clock.js';
import { forEachIsolated, type Loop, startLoop } from '../common/loop.js';
import { inTransaction, query } from '../database/connection.js';
import type { LedgerTip } from '../ledger/ledger.js';
import type { TipWatcher } from '../ledger/tip-watcher.js';
import type { Engine } from './engine.js';
import { type Patch, type Payout, returnPatch } from './payout.js';
import { canStartReturn } from './states.js';
import { lockPayouts, savePayouts } from './store.js';

const BATCH = 500;
/** While this clock has passed an expiry and the ledger's has not. */
const LEDGER_WAIT_MS = 250;
const CAN_EXPIRE = "status IN ('initializing', 'pending_payment', 'pending_claim') AND return_reason IS NULL";

function expiryPatch(payout: Payout, tip: LedgerTip, now: Date): Patch | undefined {
  if (payout.return_reason || payout.expires_at >= tip.closeTime) return undefined;
  // Its link is dead, and the inspector waits for the contract's own expiry.
  if (payout.escrow)
    return canStartReturn(payout.status) ? { return_reason: 'expired', check_at: now } : undefined;
  if (payout.status === 'initializing' || payout.status === 'pending_claim')
    return returnPatch(payout, 'expired', now);
  if (payout.status !== 'pending_payment') return undefined;
  // It gets one more look, at a ledger past its expiry: its money may have arrived in time, unseen.
  return {
    return_reason: 'expired',
    check_at: now,
    known_ledger: Math.max(payout.known_ledger, tip.sequence),
  };
}

/** Starts the return of what is overdue by the ledger's own clock. Resolves with whether more may be. */
export async function expireOverdue(engine: Engine, tip: LedgerTip): Promise<boolean> {
  const { db, clock, log } = engine;
  const overdue = await query<{ id: string }>(
    db,
    `SELECT id FROM payouts WHERE ${CAN_EXPIRE} AND expires_at < :closeTime ORDER BY expires_at LIMIT ${BATCH}`,
    { closeTime: tip.closeTime },
  );
  const ids = overdue.map(({ id }) => id);
  let expired = 0;
  const expire = async (some: string[]): Promise<void> => {
    await inTransaction(db, async (trx) => {
      const patches = (await lockPayouts(trx, some)).flatMap((payout) => {
        const patch = expiryPatch(payout, tip, clock.now());
        return patch ? [[payout, patch] as const] : [];
      });
      await savePayouts(engine, trx, patches);
    });
    expired += some.length;
  };
  if (ids.length === 0) return false;
  // Together they are quick. If that fails, one by one, so that one payout's error stops no other.
  await expire(ids).catch(() =>
    forEachIsolated(
      ids,
      1,
      (id) => expire([id]),
      (error, id) => log.error({ err: error, payout: id }, 'a payout could not be expired'),
    ),
  );
  return ids.length === BATCH && expired > 0;
}

/** Sleeps until the next expiry that it knows of, and never longer than `intervalMs`. */
export function startExpiry(engine: Engine, tip: TipWatcher, intervalMs: number): Loop {
  return startLoop('expiry', engine.log, async () => {
    if (await expireOverdue(engine, tip.current())) return 0;
    const [next] = await query<Pick<Payout, 'expires_at'>>(
      engine.db,
      `SELECT expires_at FROM payouts WHERE ${CAN_EXPIRE} ORDER BY expires_at LIMIT 1`,
    );
    const untilNext = next ? next.expires_at.getTime() - engine.clock.now().getTime() : Infinity;
    return Math.min(Math.max(untilNext, LEDGER_WAIT_MS), intervalMs);
  });
}

/** Has every payout that has failed to open for longer than the timeout looked at now, which gives it up. */
export function startCleanup({ db, clock, log, initializingTimeoutMs }: Engine, intervalMs: number): Loop {
  return startLoop('cleanup', log, async () => {
    const now = clock.now();
    await query(
      db,
      `UPDATE payouts SET check_at = :now WHERE id IN (
         SELECT id FROM payouts
         WHERE problem IS NOT NULL AND problem_since <= :since AND status = 'initializing' AND lane IS NULL AND envelope IS NULL
         FOR NO KEY UPDATE SKIP LOCKED)`,
      { now, since: addMs(now, -initializingTimeoutMs) },
    );
    return intervalMs;
  });
}
