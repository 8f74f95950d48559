/** How fast ledgers close, which turns a time into a ledger number. */
import type { LedgerTip } from '../ledger.js';
import type { Window } from './history.js';

/** A halt of the network must not count as its pace, or expiries would come early. */
const SLOWEST_MS = 6000;
/** Close times are whole seconds. */
const ROUNDING_MS = 2000;

export interface PaceMeter {
  note(window: Window): void;
  ledgerMs(): number;
}

function msPerLedger(from: LedgerTip, to: LedgerTip, slackMs: number): number {
  const [ledgers, ms] = [
    to.sequence - from.sequence,
    to.closeTime.getTime() - from.closeTime.getTime() + slackMs,
  ];
  return ledgers > 0 && ms > 0 ? ms / ledgers : Infinity;
}

/** The average over the node's history, unless what this process has seen proves ledgers to be faster now. */
export function createPaceMeter(): PaceMeter {
  let first: LedgerTip | undefined;
  let ledgerMs = SLOWEST_MS;
  return {
    ledgerMs: () => ledgerMs,
    note({ oldest, latest }) {
      first ??= latest;
      ledgerMs = Math.min(
        msPerLedger(oldest, latest, 0),
        msPerLedger(first, latest, ROUNDING_MS),
        SLOWEST_MS,
      );
    },
  };
}
