import { setTimeout as sleep } from 'node:timers/promises';
import { formatShortAmount } from '../common/amount.js';
import { addMs } from '../common/clock.js';
import { query } from '../database/connection.js';
import type { Health } from '../http/services.js';
import { ACCOUNT_RESERVE, BASE_RESERVE } from '../ledger/ledger.js';
import type { TipWatcher } from '../ledger/tip-watcher.js';
import type { Engine } from '../payouts/engine.js';
import { haltReason } from '../submitter/halt.js';
import { FEE_CUSHION, type Market } from '../submitter/market.js';

const MAX_SILENCE_MS = 30_000;
const MAX_LEDGER_AGE_MS = 60_000;
/** A slow network must not make the health check slow. */
const PATIENCE_MS = 2000;
/** Below this, the operator cannot open even one more payout. */
const DRY = FEE_CUSHION + ACCOUNT_RESERVE + 2n * BASE_RESERVE;

type Reason = Health['reasons'][number] & { status: Health['status'] };

export function createHealth(
  { db, clock, keys }: Engine,
  tip: TipWatcher,
  market: Market,
): () => Promise<Health> {
  async function databaseReason(): Promise<Reason | undefined> {
    try {
      const message = await haltReason(db);
      if (message !== null) return { status: 'unavailable', code: 'halted', message };
      const before = addMs(clock.now(), -MAX_LEDGER_AGE_MS);
      const overdue = await query(
        db,
        "SELECT FROM envelopes WHERE state = 'pending' AND max_time < :before",
        { before },
      );
      if (overdue.length === 0) return undefined;
      return {
        status: 'degraded',
        code: 'envelopes_overdue',
        message: `The network does not show what became of ${overdue.length} envelopes. Their payouts wait; run "bridgelet-anchor audit".`,
      };
    } catch {
      return {
        status: 'unavailable',
        code: 'database_unreachable',
        message: 'The database cannot be reached.',
      };
    }
  }

  function ledgerReason(): Reason | undefined {
    if (tip.silenceMs() > MAX_SILENCE_MS) {
      return {
        status: 'degraded',
        code: 'ledger_unreachable',
        message: 'The Stellar network has not answered for 30 seconds.',
      };
    }
    if (clock.now().getTime() - tip.current().closeTime.getTime() <= MAX_LEDGER_AGE_MS) return undefined;
    return {
      status: 'degraded',
      code: 'ledger_behind',
      message: 'The newest ledger in sight is over a minute old.',
    };
  }

  async function operatorReason(): Promise<Reason | undefined> {
    const giveUp = sleep(PATIENCE_MS, undefined, { ref: false });
    const spendable = await Promise.race([market.operatorLumens().catch(() => undefined), giveUp]);
    if (spendable === undefined || spendable >= DRY) return undefined;
    const message = `The operator account ${keys.operator.address} can spend only ${formatShortAmount(spendable)} XLM. New payouts are paused until it is topped up.`;
    return { status: 'degraded', code: 'operator_dry', message };
  }

  return async () => {
    const found = [...(await Promise.all([databaseReason(), operatorReason()])), ledgerReason()].filter(
      (reason) => reason !== undefined,
    );
    return {
      status: found[0]?.status ?? 'ok',
      reasons: found.map(({ code, message }) => ({ code, message })),
      ledger: tip.current().sequence,
    };
  };
}
