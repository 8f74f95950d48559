import { type Loop, startLoop } from '../common/loop.js';
import { query } from '../database/connection.js';
import type { Engine } from './engine.js';
import type { Payout } from './payout.js';

/** How long a request waits for an account to open or close. */
export const LEDGER_WAIT_MS = 20_000;
/** In case a signal is lost. */
const POLL_MS = 1000;

interface Waiter {
  latest: Payout;
  isDone(payout: Payout): boolean;
  finish(): void;
}

export interface Waiters extends Loop {
  /** Resolves with the payout once `isDone` holds, or as it stands when the time is up. */
  until(payout: Payout, timeoutMs: number, isDone: (payout: Payout) => boolean): Promise<Payout>;
}

/** Lets requests wait for a payout's status to change, with one query for all of them. */
export function startWaiters({ db, log }: Pick<Engine, 'db' | 'log'>): Waiters {
  const waiters = new Set<Waiter>();
  let stopped = false;

  const loop = startLoop('waiting requests', log, async () => {
    const waiting = [...waiters];
    if (waiting.length === 0) return POLL_MS;
    const changed = await query<Payout>(
      db,
      `SELECT payouts.* FROM unnest(CAST(:ids AS uuid[]), CAST(:statuses AS text[]), CAST(:claims AS uuid[])) AS seen (id, status, claim_id)
       JOIN payouts USING (id)
       WHERE payouts.id = ANY(:ids) AND (payouts.status, payouts.claim_id) IS DISTINCT FROM (seen.status, seen.claim_id)`,
      {
        ids: waiting.map(({ latest }) => latest.id),
        statuses: waiting.map(({ latest }) => latest.status),
        claims: waiting.map(({ latest }) => latest.claim_id),
      },
    );
    const byId = new Map(changed.map((payout) => [payout.id, payout]));
    for (const waiter of waiting) {
      waiter.latest = byId.get(waiter.latest.id) ?? waiter.latest;
      if (waiter.isDone(waiter.latest)) waiter.finish();
    }
    return POLL_MS;
  });

  return {
    wake: () => loop.wake(),
    until(payout, timeoutMs, isDone) {
      if (stopped || isDone(payout)) return Promise.resolve(payout);
      return new Promise((resolve) => {
        const finish = (): void => {
          clearTimeout(timer);
          waiters.delete(waiter);
          resolve(waiter.latest);
        };
        const timer = setTimeout(finish, timeoutMs);
        const waiter = { latest: payout, isDone, finish };
        waiters.add(waiter);
      });
    },
    stop() {
      stopped = true;
      for (const waiter of waiters) waiter.finish();
      return loop.stop();
    },
  };
}
