import { larger, smaller, STROOPS_PER_UNIT } from '../common/amount.js';
import { NATIVE } from '../common/assets.js';
import { BASE_FEE } from '../ledger/ledger.js';
import { callsContract } from '../ledger/transactions.js';
import type { Envelope, SubmitterDeps } from './envelopes.js';

/** Never lent, so that the closes which bring lumens back can always pay their fees. */
export const FEE_CUSHION = 2n * STROOPS_PER_UNIT;
/** The queue replaces a transaction only for this many times its bid. */
const REPLACEMENT_FACTOR = 10n;

/** For one operation of a new envelope. Calls of contracts have a market of their own. */
export interface Bids {
  operation: bigint;
  call: bigint;
}

export interface Market {
  bids(): Promise<Bids>;
  /** A higher bid, if a waiting envelope has been outbid and may be replaced. */
  raise(envelope: Envelope): Promise<bigint | undefined>;
  /** What the operator can spend. */
  operatorLumens(): Promise<bigint>;
}

/** Fees and the operator's balance, each read at most once a ledger, and only when asked for. */
export function createMarket({ ledger, tip, keys, maxBid }: SubmitterDeps): Market {
  function oncePerLedger<Value>(read: () => Promise<Value>): () => Promise<Value> {
    let last: { sequence: number; value: Promise<Value> } | undefined;
    return () => {
      const { sequence } = tip.current();
      if (last?.sequence !== sequence) {
        last = { sequence, value: read() };
        last.value.catch(() => (last = undefined));
      }
      return last.value;
    };
  }

  function feeIn(market: { marketFee(): Promise<bigint> } | undefined): () => Promise<bigint> {
    let lastFee = BASE_FEE;
    // Old statistics are no reason to hold a payout back.
    return oncePerLedger(async () => (lastFee = (await market?.marketFee().catch(() => lastFee)) ?? lastFee));
  }
  const [operationFee, callFee] = [feeIn(ledger), feeIn(ledger.contracts)];

  // A ledger charges everyone its lowest bid, so a margin in a surge costs nothing.
  const bidAt = (fee: bigint): bigint => smaller(fee > BASE_FEE ? 2n * fee : BASE_FEE, maxBid);

  return {
    async bids() {
      const [operation, call] = await Promise.all([operationFee(), callFee()]);
      return { operation: bidAt(operation), call: bidAt(call) };
    },
    async raise(envelope) {
      const fee = await (ledger.contracts && callsContract(envelope.inner_xdr) ? callFee() : operationFee());
      const turnedAway = envelope.refusal?.code === 'txInsufficientFee';
      if (!turnedAway && (fee === BASE_FEE || fee < envelope.bid)) return undefined;
      const replacement = REPLACEMENT_FACTOR * envelope.bid;
      const raised = smaller(larger(replacement, bidAt(fee)), maxBid);
      return raised >= replacement || (turnedAway && raised > envelope.bid) ? raised : undefined;
    },
    operatorLumens: oncePerLedger(async () => {
      const { account } = await ledger.account(keys.operator.address);
      return account?.holdings.get(NATIVE)?.spendable ?? 0n;
    }),
  };
}
