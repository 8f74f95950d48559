import { accountOf } from '../../common/addresses.js';
import { codeOf, NATIVE } from '../../common/assets.js';
import { query, type Transaction } from '../../database/connection.js';
import { BASE_RESERVE, type LedgerAccount } from '../../ledger/ledger.js';
import type { Engine } from '../engine.js';
import { LANES, NO_PROBLEM, type Patch, type Payout } from '../payout.js';
import { contentsOf, planRelay, planReturn } from '../plans.js';
import { explainObstacle, routeTo } from '../receiving.js';
import { recoverySequence, recoveryTransaction } from '../recovery.js';
import { addRemittances } from '../remittances.js';
import { spend } from '../tallies.js';
import { type Decision, type Inspection, restAfterFailures, setAside } from './decision.js';
import { payersOf, recoveryPatch, UNEXPLAINED } from './payers.js';

/** After this many failed payments, the money is left as a claimable balance, which nobody can refuse. */
const MAX_FAILURES = 3;

/** Sends back lumens in an account that the operator has not opened, or has closed. */
async function relay(engine: Engine, payout: Payout, account: LedgerAccount): Promise<Decision> {
  if (account.holdings.size > 1)
    return setAside(engine, payout, 'its account is open after all; run the audit');
  const lumens = account.holdings.get(NATIVE)?.balance ?? 0n;
  const payers = await payersOf(engine, payout, NATIVE, lumens);
  if (!payers) return setAside(engine, payout, UNEXPLAINED);
  return (
    restAfterFailures(engine, payout) ?? {
      plan: planRelay(lumens, payers.shares, payers.main),
      lane: LANES.return,
    }
  );
}

/** Records, once, that the sender has brought the money home with the recovery transaction. */
async function recordRecovery(engine: Engine, trx: Transaction, payout: Payout): Promise<void> {
  const { id: payout_id, asset, amount, recovery_address: destination, recovery_memo: memo } = payout;
  const hash = recoveryTransaction(engine, payout)?.hash;
  if (!hash) return;
  const known = await query(trx, 'SELECT FROM remittances WHERE payout_id = :payout_id AND hash = :hash', {
    payout_id,
    hash,
  });
  if (known.length === 0)
    await addRemittances(engine, trx, [
      { payout_id, purpose: 'refund', asset, amount, destination, memo, hash },
    ]);
}

/** A `returning` payout: whatever its account holds goes back, and the account closes. */
export const inspectReturning: Inspection = async (engine, seen, { account }) => {
  if (seen.lent === 0n) {
    if (account) return relay(engine, seen, account);
    return {
      status: seen.return_reason ?? 'expired',
      plan: null,
      lane: null,
      ended_at: engine.clock.now(),
      ...NO_PROBLEM,
    };
  }
  if (!account) return setAside(engine, seen, 'its account is missing; run the audit');
  const { asset } = seen;
  const contents = contentsOf(seen, account);
  const { held } = contents;
  if (held > 0n && account.holdings.get(asset)?.authorized === false) {
    return setAside(engine, seen, `the issuer of ${codeOf(asset)} has frozen this payout`);
  }
  const resting = restAfterFailures(engine, seen);
  if (resting) return resting;

  const recovered = account.sequence === recoverySequence(seen) && held < seen.amount;
  const goesToPayers = seen.terms !== null && held > 0n && !recovered;
  const payers = goesToPayers ? await payersOf(engine, seen, asset, held) : undefined;
  if (goesToPayers && !payers) return setAside(engine, seen, UNEXPLAINED);
  const found: Patch = { held, ...(payers && !seen.funded_at && recoveryPatch(seen, payers)) };
  const payout = { ...seen, ...found };

  const isEmpty = held + contents.stray === 0n;
  const recovery = isEmpty ? null : (await engine.ledger.account(accountOf(payout.recovery_address))).account;
  const { way, obstacle } = routeTo(payout.recovery_address, recovery, asset, held);
  const needsBalance = held > 0n && (!way || payout.failures >= MAX_FAILURES);

  return async (trx) => {
    if (recovered) await recordRecovery(engine, trx, payout);
    if (needsBalance && !(await spend(engine, trx, 'sponsored_per_day', payout.owner, BASE_RESERVE))) {
      const cause = obstacle ? explainObstacle(obstacle, asset) : 'keeps refusing it';
      const problem = `its recovery address ${cause}, and today's budget for claimable balances is used up`;
      return { ...found, ...setAside(engine, payout, problem) };
    }
    const plan = planReturn(payout, {
      operator: engine.keys.operator.address,
      way: needsBalance ? 'claimable_balance' : (way ?? 'payment'),
      contents,
      shares: payers?.shares ?? [],
      recoveryExists: recovery !== null && payout.failures === 0,
    });
    return { ...found, plan, lane: LANES.return };
  };
};

/** A payout that has ended. Its key is kept, so that lumens which recreate its account can be sent back. */
export const inspectEnded: Inspection = async (engine, payout, { account }) =>
  account ? relay(engine, payout, account) : { plan: null, lane: null, ...NO_PROBLEM };
