/** Turns plans into operations. */
import { accountOf } from '../common/addresses.js';
import { MAX_STROOPS } from '../common/amount.js';
import { type Asset, NATIVE } from '../common/assets.js';
import type { Signer } from '../common/signer.js';
import { BASE_RESERVE } from '../ledger/ledger.js';
import {
  changeTrust,
  claimableBalance,
  createAccount,
  type LedgerOperation,
  mergeAccount,
  payment,
  sponsored,
} from '../ledger/operations.js';
import type { Step } from '../submitter/work.js';
import { type ClosePlan, LANES, type OpenPlan, type Payout, reserveFor, type Way } from './payout.js';
import { addressFor } from './plans.js';
import { reservesOf } from './sponsorship.js';

export interface Transfer {
  from: string;
  to: string;
  asset: Asset;
  amount: bigint;
  way: Way;
}

export function transferOperations(
  operator: string,
  { from, to, asset, amount, way }: Transfer,
): LedgerOperation[] {
  const destination = addressFor(way, to);
  if (way === 'payment') return [payment(from, destination, asset, amount)];
  if (way === 'new_account') return [createAccount(from, destination, amount)];
  // An account that sponsors anything cannot be merged, so the operator sponsors the balance.
  const create = [claimableBalance(from, destination, asset, amount)];
  return from === operator ? create : sponsored(operator, from, create);
}

/** The operator's lumens that a transfer spends or locks. */
export const operatorCost = (operator: string, { from, asset, amount, way }: Transfer): bigint =>
  (from === operator && asset === NATIVE ? amount : 0n) + (way === 'claimable_balance' ? BASE_RESERVE : 0n);

export interface StepKeys {
  operator: Signer;
  /** Decrypts only when the step needs the key. */
  account(): Signer;
  funder: Signer | null;
}

function openStep(
  payout: Payout,
  { adopt }: OpenPlan,
  keys: StepKeys,
): Omit<Step, 'id' | 'group' | 'urgent'> {
  const { address, asset, amount } = payout;
  const { operator, funder } = keys;
  const operatorPaysLumens = asset === NATIVE && funder?.address === operator.address;
  const lumens = reserveFor(asset) + (operatorPaysLumens ? amount : 0n);
  const operations = [
    adopt
      ? payment(operator.address, address, NATIVE, lumens)
      : createAccount(operator.address, address, lumens),
  ];
  const signers = [operator];
  if (asset !== NATIVE) {
    // The limit has the network itself refuse a second payment.
    operations.push(changeTrust(address, asset, payout.terms ? BigInt(payout.terms.trustLimit) : amount));
    signers.push(keys.account());
  }
  if (funder && !operatorPaysLumens) {
    operations.push(payment(funder.address, address, asset, amount));
    signers.push(funder);
  }
  return { operations, signers, memo: null, lumens };
}

const transfersOf = ({ address }: Payout, { moves }: ClosePlan, operator: string): Transfer[] =>
  moves.map((move) => ({
    ...move,
    from: move.from === 'operator' ? operator : address,
    amount: BigInt(move.amount),
  }));

function sponsorshipOperations({ moves, cosigning }: ClosePlan, operator: string): LedgerOperation[] {
  const delivery = moves.find(({ purpose }) => purpose === 'delivery');
  if (!cosigning || !delivery) return [];
  const recipient = accountOf(delivery.to);
  return sponsored(operator, recipient, [
    ...(cosigning.account ? [createAccount(operator, recipient, 0n)] : []),
    ...(cosigning.trustline ? [changeTrust(recipient, delivery.asset, MAX_STROOPS)] : []),
  ]);
}

export const closeOperations = (payout: Payout, plan: ClosePlan, operator: string): LedgerOperation[] => [
  ...sponsorshipOperations(plan, operator),
  ...transfersOf(payout, plan, operator).flatMap((transfer) => transferOperations(operator, transfer)),
  ...(plan.end?.hasTrustline ? [changeTrust(payout.address, payout.asset, 0n)] : []),
  ...(plan.end ? [mergeAccount(payout.address, operator)] : []),
];

function closeStep(payout: Payout, plan: ClosePlan, keys: StepKeys): Omit<Step, 'id' | 'group' | 'urgent'> {
  const { cosigning } = plan;
  const operator = keys.operator.address;
  const transfers = transfersOf(payout, plan, operator);
  const operatorSigns =
    cosigning ?? transfers.some(({ from, way }) => from === operator || way === 'claimable_balance');
  return {
    operations: closeOperations(payout, plan, operator),
    signers: operatorSigns ? [keys.account(), keys.operator] : [keys.account()],
    memo: plan.memo,
    lumens: transfers.reduce(
      (sum, transfer) => sum + operatorCost(operator, transfer),
      cosigning ? reservesOf(cosigning) : 0n,
    ),
    presigned: cosigning && {
      source: payout.address,
      sequence: BigInt(cosigning.sequence),
      until: new Date(cosigning.until * 1000),
      signatures: cosigning.signatures,
    },
  };
}

export function stepOf(payout: Payout, keys: StepKeys): Step {
  const { id, plan } = payout;
  if (!plan) throw new Error(`payout ${id} has no plan`);
  const step = plan.kind === 'open' ? openStep(payout, plan, keys) : closeStep(payout, plan, keys);
  // A partner's key can stop working, which must hold up no claim and no other partner.
  const kind = plan.kind === 'open' ? `open ${payout.funder ?? ''}` : 'close';
  return {
    id,
    urgent: payout.lane === LANES.claim,
    group: payout.failures > 0 || step.presigned ? id : (payout.cohort ?? kind),
    ...step,
  };
}
