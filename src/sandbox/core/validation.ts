/** Whether a transaction may enter a ledger. The checks run in stellar-core's order, which picks the code. */
import { MAX_STROOPS, smaller } from '../../common/amount.js';
import { findSorobanFault, hasReadableFee, isWellFormed } from '../soroban/checks.js';
import type { Lifetimes } from '../soroban/settings.js';
import { bidOf, type Envelope, resourceFeeOf, type Transaction } from './envelope.js';
import { masterKey, sameSigner } from './keys.js';
import { BASE_FEE, divideUp, startingSequence } from './network.js';
import { isSoroban, type Operation } from './operation.js';
import { rulesFor } from './operations/index.js';
import { malformedUnless, SUCCESS } from './operations/rules.js';
import {
  type Failure,
  type OperationResult,
  type Outcome,
  type TransactionCode,
  type TransactionResult,
  wrapInFeeBump,
} from './results.js';
import { SignatureCheck } from './signatures.js';
import { type Account, availableBalance, type State } from './state.js';

/** The ledger that a transaction is meant for. Until it closes, its time is known only as a range. */
export interface Target {
  readonly ledger: number;
  readonly earliest: bigint;
  readonly latest: bigint;
  /** Absent where Soroban operations are not supported. */
  readonly lifetimes?: Lifetimes;
}

export const minimumFee = (operations: number): bigint => BASE_FEE * BigInt(Math.max(1, operations));

/** The `feeCharged` of a refusal. */
export const leastCharge = ({ size, tx }: Envelope): bigint => minimumFee(size) + resourceFeeOf(tx);

const isSupported = (operation: Operation, { lifetimes }: Target): boolean =>
  isSoroban(operation) ? lifetimes !== undefined : operation.type !== 'unsupported';

/** Such an envelope is refused before anything else is looked at. */
export const lacksSorobanBid = ({ tx, bid }: Envelope, { lifetimes }: Target): boolean =>
  lifetimes !== undefined && (!hasReadableFee(tx) || (tx.soroban !== undefined && bid < 0n));

function isMalformed(tx: Transaction, target: Target): boolean {
  const {
    preconditions: { extraSigners },
    hasSorobanData,
    operations,
  } = tx;
  const [first, second] = extraSigners;
  if (first && second && sameSigner(first, second)) return true;
  if (extraSigners.some(({ payload }) => payload === '')) return true;
  if (operations.some(isSoroban)) return target.lifetimes !== undefined && operations.length > 1;
  return hasSorobanData && operations.every(({ type }) => type !== 'unsupported');
}

function isNextSequence(tx: Transaction, account: Account, ledger: number): boolean {
  if (tx.sequence === startingSequence(ledger)) return false;
  const { minSeqNum } = tx.preconditions;
  if (minSeqNum === null) return tx.sequence === account.sequence + 1n;
  return minSeqNum <= account.sequence && account.sequence < tx.sequence;
}

/** The checks whose failure leaves the sequence number unused. */
export function checkUpToSequence(
  state: State,
  tx: Transaction,
  target: Target,
  paysOwnFee: boolean,
): TransactionCode | undefined {
  const { timeBounds, ledgerBounds } = tx.preconditions;
  if (isMalformed(tx, target)) return 'tx_malformed';
  if (tx.operations.length === 0) return 'tx_missing_operation';
  if (timeBounds && timeBounds.minTime > target.earliest) return 'tx_too_early';
  if (ledgerBounds && ledgerBounds.minLedger > target.ledger) return 'tx_too_early';
  if (timeBounds?.maxTime && timeBounds.maxTime < target.latest) return 'tx_too_late';
  if (ledgerBounds?.maxLedger && ledgerBounds.maxLedger <= target.ledger) return 'tx_too_late';
  if (paysOwnFee && bidOf(tx) < minimumFee(tx.operations.length)) return 'tx_insufficient_fee';
  const account = state.accounts.get(tx.source.id);
  if (!account) return 'tx_no_source_account';
  return isNextSequence(tx, account, target.ledger) ? undefined : 'tx_bad_seq';
}

/** The source account's remaining checks. `feeDue` is absent when a fee bump pays. */
export function checkSource(
  account: Account,
  tx: Transaction,
  target: Target,
  signatures: SignatureCheck,
  feeDue: bigint | undefined,
): TransactionCode | undefined {
  const { minSeqAge, minSeqLedgerGap, extraSigners } = tx.preconditions;
  if (account.sequenceTime + minSeqAge > target.earliest) return 'tx_bad_minseq_age_or_gap';
  if (account.sequenceLedger + minSeqLedgerGap > target.ledger) return 'tx_bad_minseq_age_or_gap';
  if (!signatures.satisfiesAccount(account, 'low')) return 'tx_bad_auth';
  const extra = extraSigners.map((key) => ({ key, weight: 1 }));
  if (extra.length > 0 && !signatures.satisfies(extra, extra.length)) return 'tx_bad_auth';
  return feeDue !== undefined && availableBalance(account) < feeDue ? 'tx_insufficient_balance' : undefined;
}

/** An account that does not exist yet signs with its own key: an earlier operation may create it. */
export function isAuthorized(state: State, operation: Operation, signatures: SignatureCheck): boolean {
  const account = state.accounts.get(operation.source.id);
  return account
    ? signatures.satisfiesAccount(account, rulesFor(operation).threshold(operation))
    : signatures.satisfies([{ key: masterKey(operation.source.id), weight: 1 }], 0);
}

function checkForm(
  operation: Operation,
  { soroban }: Transaction,
  { lifetimes }: Target,
): Failure | undefined {
  if (soroban && lifetimes) return malformedUnless(isWellFormed(operation, soroban, lifetimes));
  return rulesFor(operation).check?.(operation);
}

function checkOperations(
  state: State,
  tx: Transaction,
  target: Target,
  signatures: SignatureCheck,
): Outcome | undefined {
  for (const [index, operation] of tx.operations.entries()) {
    const supported = isSupported(operation, target);
    const authorized = supported && isAuthorized(state, operation, signatures);
    const refusal = supported ? 'op_bad_auth' : 'op_not_supported';
    const code = authorized ? checkForm(operation, tx, target) : refusal;
    if (!code) continue;
    // Checking stops at the first failure, and the operations after it read as successes.
    const operations = tx.operations.map((other, at): OperationResult => {
      if (at === index) return { code };
      return isSupported(other, target) ? SUCCESS : { code: 'op_not_supported' };
    });
    return { code: 'tx_failed', operations };
  }
  return undefined;
}

function checkTransaction(
  state: State,
  tx: Transaction,
  target: Target,
  paysOwnFee: boolean,
): Outcome | undefined {
  const reason =
    tx.soroban &&
    target.lifetimes &&
    !isMalformed(tx, target) &&
    findSorobanFault(tx, tx.soroban, paysOwnFee);
  if (reason) return { code: 'tx_soroban_invalid', reason };
  const signatures = new SignatureCheck(tx.signatures);
  const code =
    checkUpToSequence(state, tx, target, paysOwnFee) ??
    checkSource(state.existing(tx.source.id), tx, target, signatures, paysOwnFee ? tx.fee : undefined);
  if (code) return { code };
  return (
    checkOperations(state, tx, target, signatures) ??
    (signatures.allUsed() ? undefined : { code: 'tx_bad_auth_extra' })
  );
}

/** Its `feeCharged` is the bid that would have been enough. */
export const insufficientFee = (needed: bigint): TransactionResult => ({
  code: 'tx_insufficient_fee',
  feeCharged: smaller(needed, MAX_STROOPS),
});

function checkFeeBump(state: State, envelope: Envelope): TransactionResult | undefined {
  const { tx, fee, bid, size } = envelope;
  const feeCharged = leastCharge(envelope);
  if (bid < minimumFee(size)) return insufficientFee(feeCharged);
  const innerBid = divideUp(bidOf(tx) * minimumFee(size), minimumFee(tx.operations.length));
  if (bid < innerBid) return insufficientFee(innerBid);
  const payer = state.accounts.get(envelope.feeSource.id);
  if (!payer) return { code: 'tx_no_source_account', feeCharged };
  const signatures = new SignatureCheck(envelope.signatures);
  if (!signatures.satisfiesAccount(payer, 'low')) return { code: 'tx_bad_auth', feeCharged };
  if (availableBalance(payer) < fee) return { code: 'tx_insufficient_balance', feeCharged };
  return signatures.allUsed() ? undefined : { code: 'tx_bad_auth_extra', feeCharged };
}

/** Says why the envelope cannot enter the target ledger, if it cannot. Changes nothing. */
export function findRefusal(state: State, envelope: Envelope, target: Target): TransactionResult | undefined {
  const outer = envelope.isFeeBump ? checkFeeBump(state, envelope) : undefined;
  if (outer) return outer;
  const outcome = checkTransaction(state, envelope.tx, target, !envelope.isFeeBump);
  if (!outcome) return undefined;
  const feeCharged = leastCharge(envelope);
  return envelope.isFeeBump
    ? wrapInFeeBump({ ...outcome, feeCharged: 0n }, feeCharged)
    : { ...outcome, feeCharged };
}
