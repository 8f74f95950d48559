/** Decides where every stroop in an account goes when it closes. Pure: no database, no network. */
import { accountOf } from '../common/addresses.js';
import { larger, smaller } from '../common/amount.js';
import { type Asset, NATIVE } from '../common/assets.js';
import type { LedgerAccount, Payment } from '../ledger/ledger.js';
import {
  type ClosePlan,
  type Debt,
  deliveryOf,
  type Move,
  type Party,
  type Payout,
  recoveryOf,
  stored,
  type Way,
} from './payout.js';

/** More payers than this get no refund of their own, so that dust cannot multiply the operator's fees. */
const MAX_OTHER_PAYERS = 5;

/** What an account holds beyond the operator's own lumens. */
export interface Contents {
  /** Of the payout's asset. */
  held: bigint;
  /** Lumens in the account of another asset's payout. */
  stray: bigint;
}

export function contentsOf(
  { asset, lent }: Pick<Payout, 'asset' | 'lent'>,
  account: LedgerAccount,
): Contents {
  const balance = (of: Asset): bigint => account.holdings.get(of)?.balance ?? 0n;
  const lumens = larger(0n, balance(NATIVE) - lent);
  return asset === NATIVE ? { held: lumens, stray: 0n } : { held: balance(asset), stray: lumens };
}

export interface Share extends Party {
  amount: bigint;
}

/** Who paid how much, the largest first. Each payer keeps the memo of its first payment. */
export function sharesOf(payments: readonly Payment[]): Share[] {
  const shares = new Map<string, Share>();
  for (const { from: address, memo, amount } of payments) {
    const share = shares.get(address) ?? { address, memo, amount: 0n };
    shares.set(address, { ...share, amount: share.amount + (amount ?? 0n) });
  }
  return [...shares.values()].sort((a, b) => Number(b.amount - a.amount));
}

/** Pays back everyone but `main` what they put in, as far as `total` goes: a stranger never gets another's money. */
function debtsToOthers(shares: readonly Share[], main: Party, asset: Asset, total: bigint): Debt[] {
  let left = total;
  return shares
    .filter(({ address }) => address !== main.address)
    .slice(0, MAX_OTHER_PAYERS)
    .flatMap(({ address, memo, amount }) => {
      const owed = smaller(amount, left);
      left -= owed;
      return owed > 0n ? { address, memo, asset, amount: stored(owed) } : [];
    });
}

const sumOf = (debts: readonly Debt[]): bigint => debts.reduce((sum, { amount }) => sum + BigInt(amount), 0n);

function move(
  purpose: Move['purpose'],
  to: string,
  asset: Asset,
  amount: bigint,
  way: Way = 'payment',
): Move[] {
  return amount > 0n ? [{ purpose, from: 'account', to, asset, amount: stored(amount), way }] : [];
}

function closing(payout: Payout, plan: Pick<ClosePlan, 'memo' | 'moves' | 'debts'>): ClosePlan {
  const hasTrustline = payout.asset !== NATIVE;
  return {
    kind: 'close',
    ...plan,
    hasTrustline,
    expectedLumens: stored(payout.lent),
    surplusTo: recoveryOf(payout),
  };
}

export interface Sweep {
  operator: string;
  to: Party;
  way: Way;
  contents: Contents;
  /** Whether what is not the recipient's can go straight to the recovery address. Else the operator relays it. */
  refundsDirectly: boolean;
}

export function planSweep(
  payout: Payout,
  { operator, to, way, contents, refundsDirectly }: Sweep,
): ClosePlan {
  const { asset, amount } = payout;
  const recovery = recoveryOf(payout);
  const delivery = deliveryOf(payout);
  const isExchange = payout.out_asset !== null;
  const excess = contents.held - amount;
  // Lumens need no debt of their own: the merge reports them as surplus.
  const relayed = refundsDirectly || asset === NATIVE ? 0n : excess;
  const moves: Move[] = [
    // First, so that if the money is gone, that is the failure which is reported.
    ...move('collection', operator, asset, (isExchange ? amount : payout.fee) + relayed),
    {
      purpose: 'delivery',
      from: isExchange ? 'operator' : 'account',
      to: to.address,
      asset: delivery.asset,
      amount: stored(delivery.amount),
      way,
    },
    ...move('refund', recovery.address, asset, refundsDirectly ? excess : 0n),
    ...move('refund', recovery.address, NATIVE, refundsDirectly ? contents.stray : 0n),
  ];
  const debts = relayed > 0n ? [{ ...recovery, asset, amount: stored(relayed) }] : [];
  return closing(payout, { memo: to.memo, moves, debts });
}

export interface Return {
  operator: string;
  way: Way;
  contents: Contents;
  /** Everyone who paid, when the money goes back to its payers. */
  shares: readonly Share[];
  recoveryExists: boolean;
}

export function planReturn(
  payout: Payout,
  { operator, way, contents, shares, recoveryExists }: Return,
): ClosePlan {
  const { asset } = payout;
  const recovery = recoveryOf(payout);
  const debts = debtsToOthers(shares, recovery, asset, contents.held);
  const moves = [
    ...move('refund', recovery.address, asset, contents.held - sumOf(debts), way),
    ...move('collection', operator, asset, sumOf(debts)),
    ...move('refund', recovery.address, NATIVE, recoveryExists ? contents.stray : 0n),
  ];
  return closing(payout, { memo: recovery.memo, moves, debts });
}

/** For an account that the operator did not open. Its last lumen can leave only by the merge, so all do. */
export function planRelay(lumens: bigint, shares: readonly Share[], main: Party): ClosePlan {
  const debts = debtsToOthers(shares, main, NATIVE, lumens);
  return {
    kind: 'close',
    memo: null,
    moves: [],
    hasTrustline: false,
    debts,
    expectedLumens: stored(sumOf(debts)),
    surplusTo: main,
  };
}

/** Creating an account and a claimable balance know no muxed addresses. */
export const addressFor = (way: Way, address: string): string =>
  way === 'payment' ? address : accountOf(address);
