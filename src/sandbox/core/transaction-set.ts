/** Which waiting transactions a ledger takes, at what price, and in what order. */
import { smaller } from '../../common/amount.js';
import { compareBids, type Envelope } from './envelope.js';
import { fromHex, toHex } from './keys.js';
import { BASE_FEE, divideUp, MAX_LEDGER_OPERATIONS, MAX_TRANSACTION_OPERATIONS, sha256 } from './network.js';

export interface TransactionSet {
  readonly hash: string;
  readonly baseFee: bigint;
  /** In the order in which they are applied. */
  readonly envelopes: readonly Envelope[];
}

/** Highest bids first, and equal ones in the order given. One that does not fit is passed over. */
export function pickHighestBids(candidates: readonly Envelope[]): Envelope[] {
  let room = MAX_LEDGER_OPERATIONS;
  return candidates
    .toSorted((a, b) => compareBids(b, a))
    .filter(({ size }) => {
      if (size > room) return false;
      room -= size;
      return true;
    });
}

/** Once a ledger has no room for another full transaction, everyone pays the lowest bid that got in. */
function effectiveBaseFee(envelopes: readonly Envelope[]): bigint {
  const operations = envelopes.reduce((sum, { size }) => sum + size, 0);
  if (operations <= MAX_LEDGER_OPERATIONS - MAX_TRANSACTION_OPERATIONS) return BASE_FEE;
  return envelopes.map(({ fee, size }) => divideUp(fee, BigInt(size))).reduce(smaller);
}

function sortedBy(envelopes: readonly Envelope[], keyOf: (envelope: Envelope) => string): Envelope[] {
  return envelopes
    .map((envelope) => ({ envelope, key: keyOf(envelope) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ envelope }) => envelope);
}

/** The set's own hash shuffles it, so that no client can count on an order within a ledger. */
export function buildTransactionSet(
  envelopes: readonly Envelope[],
  previousLedgerHash: string,
): TransactionSet {
  const canonical = sortedBy(envelopes, ({ fullHash }) => fullHash);
  const hash = sha256(fromHex(previousLedgerHash), ...canonical.map(({ bytes }) => bytes));
  const shuffled = sortedBy(envelopes, ({ fullHash }) =>
    toHex(fromHex(fullHash).map((byte, index) => byte ^ hash.readUInt8(index))),
  );
  return { hash: toHex(hash), baseFee: effectiveBaseFee(envelopes), envelopes: shuffled };
}
