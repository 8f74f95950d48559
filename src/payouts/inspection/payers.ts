import { accountOf, isAddress } from '../../common/addresses.js';
import type { Asset } from '../../common/assets.js';
import type { Payment } from '../../ledger/ledger.js';
import type { Engine } from '../engine.js';
import { type Party, type Patch, type Payout, recoveryOf } from '../payout.js';
import { type Share, sharesOf } from '../plans.js';

/** How long to wait for a history that explains the balance, before taking the sender's word for the rest. */
const PATIENCE_MS = 2 * 60_000;

export const UNEXPLAINED = "its account's history does not yet show who paid";

export interface Payers {
  payments: Payment[];
  shares: Share[];
  /** The largest payer. */
  main: Party;
}

/**
 * Who paid in the `balance` of `asset` that the account holds. The balance is the truth, and the history only
 * says whose it is; nothing is returned while the history lags behind it.
 */
export async function payersOf(
  engine: Engine,
  payout: Payout,
  asset: Asset,
  balance: bigint,
): Promise<Payers | undefined> {
  const history = await engine.ledger.paymentsTo(payout.address, payout.closed_ledger ?? 0);
  // The operator's own payments are the lent reserve.
  const payments = history.filter(
    (each) => each.asset === asset && accountOf(each.from) !== engine.keys.operator.address,
  );
  const explained = payments.reduce((sum, { amount }) => sum + (amount ?? 0n), 0n);
  const hasWaited =
    payout.problem_since !== null &&
    engine.clock.now().getTime() - payout.problem_since.getTime() > PATIENCE_MS;
  if (explained < balance && !hasWaited && payments.every(({ amount }) => amount !== null)) return undefined;

  // What came from a merged account, from a contract or from nobody known is the declared sender's.
  const known = sharesOf(payments.filter(({ from, amount }) => amount !== null && isAddress(from)));
  const rest = balance - known.reduce((sum, { amount }) => sum + amount, 0n);
  const declared = recoveryOf(payout);
  const [largest] = known;
  const main = largest && largest.amount >= rest ? largest : declared;
  const shares = rest > 0n ? [{ ...declared, amount: rest }, ...known] : known;
  return { payments, shares, main: { address: main.address, memo: main.memo } };
}

/** A SEP transfer's money goes back to the account that paid, which may not be the one that logged in. */
export function recoveryPatch(payout: Payout, { main, payments }: Payers): Patch {
  return {
    recovery_address: main.address,
    recovery_memo: payout.terms?.keepsRecoveryMemo ? payout.recovery_memo : main.memo,
    funding_hash: (payments.findLast(({ from }) => from === main.address) ?? payments.at(-1))?.hash ?? null,
  };
}
