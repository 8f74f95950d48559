import { addMs } from '../../common/clock.js';
import { forEachIsolated, type Loop, startLoop } from '../../common/loop.js';
import { inTransaction, query } from '../../database/connection.js';
import { LedgerUnavailable } from '../../ledger/ledger.js';
import { nextLook } from '../backoff.js';
import type { Engine } from '../engine.js';
import type { Payout } from '../payout.js';
import { inspectRemittances } from '../remittances.js';
import type { Status } from '../states.js';
import { lockPayout, savePayout } from '../store.js';
import { type Decision, type Inspection, setAside } from './decision.js';
import { inspectClaiming, inspectWaiting } from './delivering.js';
import { inspectFunding } from './funding.js';
import { inspectOpening } from './opening.js';
import { inspectEnded, inspectReturning } from './returning.js';

const BATCH = 64;
const CONCURRENCY = 8;
/** If its process dies, a payout is looked at by another after this long. */
const LEASE_MS = 20_000;
const POLL_MS = 250;

const INSPECTIONS: Record<Status, Inspection> = {
  initializing: inspectOpening,
  pending_payment: inspectFunding,
  pending_claim: inspectWaiting,
  claiming: inspectClaiming,
  returning: inspectReturning,
  claimed: inspectEnded,
  expired: inspectEnded,
  cancelled: inspectEnded,
  failed: inspectEnded,
};

async function decide(engine: Engine, payout: Payout): Promise<{ decision: Decision; ledger: number }> {
  const later = { decision: { check_at: nextLook(engine.clock.now(), null) }, ledger: payout.known_ledger };
  try {
    const read = await engine.ledger.account(payout.address);
    if (read.ledger < payout.known_ledger) return later;
    return { decision: await INSPECTIONS[payout.status](engine, payout, read), ledger: read.ledger };
  } catch (error) {
    if (error instanceof LedgerUnavailable) return later;
    engine.log.error({ err: error, payout: payout.id }, 'a payout could not be checked');
    return { ...later, decision: setAside(engine, payout, 'it could not be checked; the log has the cause') };
  }
}

async function inspect(engine: Engine, seen: Payout): Promise<void> {
  const { decision, ledger } = await decide(engine, seen);
  await inTransaction(engine.db, async (trx) => {
    const payout = await lockPayout(trx, seen.id);
    if (payout.version !== seen.version) {
      // What was decided may no longer hold, so it is decided again.
      await trx('payouts')
        .where({ id: seen.id, check_at: seen.check_at })
        .update({ check_at: engine.clock.now() });
      return;
    }
    const patch = typeof decision === 'function' ? await decision(trx) : decision;
    await savePayout(engine, trx, payout, { check_at: null, known_ledger: ledger, ...patch });
  });
}

/** Reads the accounts of payouts that are due for a look, and plans their next step from what is there. */
export function startInspector(engine: Engine): Loop {
  const { db, clock, log } = engine;
  return startLoop('inspector', log, async () => {
    const now = clock.now();
    const due = await query<Payout>(
      db,
      `UPDATE payouts SET check_at = :leaseEnd
       WHERE id = ANY(ARRAY(SELECT id FROM payouts WHERE check_at <= :now AND envelope IS NULL
                            ORDER BY check_at LIMIT ${BATCH} FOR NO KEY UPDATE SKIP LOCKED))
       RETURNING *`,
      { now, leaseEnd: addMs(now, LEASE_MS) },
    );
    await forEachIsolated(
      due,
      CONCURRENCY,
      (payout) => inspect(engine, payout),
      (error, { id }) => log.warn({ err: error, payout: id }, "a payout's next step could not be stored"),
    );
    const moreRemittances = await inspectRemittances(engine);
    return due.length === BATCH || moreRemittances ? 0 : POLL_MS;
  });
}
