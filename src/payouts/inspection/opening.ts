import { LANES, NO_PROBLEM, type Patch } from '../payout.js';
import { covers, spendableOf } from '../receiving.js';
import { isStuck } from '../settlement.js';
import { type Inspection, restAfterFailures, setAside } from './decision.js';

/** An `initializing` payout whose open has failed, or whose account someone else has created. */
export const inspectOpening: Inspection = async (engine, payout, { account }) => {
  const now = engine.clock.now();
  if (!account && payout.lane === null && isStuck(engine, payout)) {
    const metadata = {
      ...payout.metadata,
      failureReason: 'initialization_timeout',
      detectedAt: now.toISOString(),
    };
    return { status: 'failed', metadata, plan: null, ended_at: now, ...NO_PROBLEM };
  }
  // Only this server can sign for the trustline, so one that exists was made by an open that it has forgotten.
  if (account && account.holdings.size > 1)
    return setAside(engine, payout, 'its account is open already; run the audit');

  const { funder, asset, amount } = payout;
  const isShort =
    funder && !covers(spendableOf(funder, (await engine.ledger.account(funder)).account, asset), amount);
  const waiting = isShort
    ? setAside(engine, payout, 'its funding account cannot cover it')
    : restAfterFailures(engine, payout);
  const open: Patch = {
    plan: { kind: 'open', adopt: account !== null },
    lane: LANES.open,
    sequence: account?.sequence ?? null,
  };
  return waiting ?? open;
};
