import { compareBids, type Envelope, resourceFeeOf } from './envelope.js';
import type { AccountId } from './keys.js';
import { type Lane, laneOf, Room } from './lanes.js';
import { divideUp, startingSequence } from './network.js';
import type { TransactionResult } from './results.js';
import { availableBalance, type State } from './state.js';
import { findRefusal, insufficientFee, lacksSorobanBid, leastCharge, type Target } from './validation.js';

export type Admission =
  | { readonly status: 'PENDING' | 'DUPLICATE' | 'TRY_AGAIN_LATER' }
  | { readonly status: 'ERROR'; readonly result: TransactionResult };

const CAPACITY_LEDGERS = 2;
const MAX_AGE_LEDGERS = 4;
const BAN_LEDGERS = 10;
const REPLACEMENT_FACTOR = 10n;

const TRY_AGAIN_LATER: Admission = { status: 'TRY_AGAIN_LATER' };
const refuse = (result: TransactionResult): Admission => ({ status: 'ERROR', result });

const outbidBy = (rival: Envelope, envelope: Envelope): Admission =>
  refuse(
    insufficientFee(
      (rival.bid * BigInt(envelope.size)) / BigInt(rival.size) + 1n + resourceFeeOf(envelope.tx),
    ),
  );

/** The answer for a source that already has a transaction waiting, unless the new one replaces it. */
function findConflict(queued: Envelope, envelope: Envelope): Admission | undefined {
  const { fullHash, tx } = envelope;
  if (fullHash === queued.fullHash || fullHash === queued.tx.fullHash) return { status: 'DUPLICATE' };
  if (!envelope.isFeeBump || laneOf(envelope) !== laneOf(queued)) return TRY_AGAIN_LATER;
  const taken = queued.tx.sequence;
  if (tx.sequence !== taken) {
    const couldFollow = tx.sequence > taken && (tx.preconditions.minSeqNum ?? tx.sequence - 1n) <= taken;
    return couldFollow ? TRY_AGAIN_LATER : refuse({ code: 'tx_bad_seq', feeCharged: 0n });
  }
  const needed = divideUp(REPLACEMENT_FACTOR * queued.bid * BigInt(envelope.size), BigInt(queued.size));
  return envelope.bid < needed ? refuse(insufficientFee(needed + resourceFeeOf(tx))) : undefined;
}

/** The transactions that wait for a ledger: one for each source account, in order of arrival. */
export class Queue {
  readonly #waiting = new Map<AccountId, { envelope: Envelope; since: number }>();
  readonly #bidsByPayer = new Map<AccountId, bigint>();
  /** Full hashes, oldest first, each with the count of closes at which its ban ends. */
  readonly #bans = new Map<string, number>();
  #closes = 0;
  readonly #room = {
    classic: Room.of('classic', CAPACITY_LEDGERS),
    soroban: Room.of('soroban', CAPACITY_LEDGERS),
  };
  /** Until the next close, a newcomer must outbid the last transaction that was pushed out of its lane. */
  readonly #lastEvicted = new Map<Lane, Envelope>();

  constructor(private readonly state: State) {}

  queuedBy(source: AccountId): Envelope | undefined {
    return this.#waiting.get(source)?.envelope;
  }

  add(envelope: Envelope, target: Target): Admission {
    if (this.#bans.has(envelope.fullHash)) return TRY_AGAIN_LATER;
    if (lacksSorobanBid(envelope, target)) return refuse({ code: 'tx_malformed', feeCharged: 0n });
    const previous = this.#waiting.get(envelope.tx.source.id);
    const replaced = previous?.envelope;
    const conflict = replaced && findConflict(replaced, envelope);
    if (conflict) return conflict;

    const room = this.#findRoom(envelope, replaced);
    if ('rival' in room) {
      this.#ban(envelope);
      return outbidBy(room.rival, envelope);
    }
    const refusal = findRefusal(this.state, envelope, target);
    if (refusal) return refuse(refusal);

    const payer = envelope.feeSource.id;
    const released = replaced?.feeSource.id === payer ? replaced.fee : 0n;
    const bids = (this.#bidsByPayer.get(payer) ?? 0n) - released + envelope.fee;
    if (availableBalance(this.state.existing(payer)) < bids) {
      return refuse({ code: 'tx_insufficient_balance', feeCharged: leastCharge(envelope) });
    }

    if (replaced) this.#remove(replaced);
    const lane = laneOf(envelope);
    for (const evicted of room.evict) {
      this.#lastEvicted.set(lane, evicted);
      this.#drop(evicted);
    }
    this.#waiting.set(envelope.tx.source.id, { envelope, since: previous?.since ?? this.#closes });
    this.#bidsByPayer.set(payer, bids);
    this.#room[lane] = this.#room[lane].with(envelope);
    return { status: 'PENDING' };
  }

  /** Drops what can no longer enter the target ledger, and returns the rest. */
  revalidate(target: Target): Envelope[] {
    const valid: Envelope[] = [];
    const bids = new Map<AccountId, bigint>();
    for (const { envelope } of this.#waiting.values()) {
      // This one sequence number is barred from this one ledger; the transaction waits for the next.
      if (envelope.tx.sequence === startingSequence(target.ledger)) continue;
      if (findRefusal(this.state, envelope, target)) {
        this.#drop(envelope);
      } else {
        valid.push(envelope);
        bids.set(envelope.feeSource.id, (bids.get(envelope.feeSource.id) ?? 0n) + envelope.fee);
      }
    }
    // A payer who cannot cover all its bids loses them all.
    return valid.filter((envelope) => {
      const payer = this.state.existing(envelope.feeSource.id);
      const covered = availableBalance(payer) >= (bids.get(payer.id) ?? 0n);
      if (!covered) this.#drop(envelope);
      return covered;
    });
  }

  afterClose(applied: readonly Envelope[], next: Target): void {
    for (const envelope of applied) this.#drop(envelope);
    this.#closes += 1;
    this.#lastEvicted.clear();
    for (const [fullHash, until] of this.#bans) {
      if (until > this.#closes) break;
      this.#bans.delete(fullHash);
    }
    for (const { envelope, since } of this.#waiting.values()) {
      if (this.#closes - since >= MAX_AGE_LEDGERS) this.#drop(envelope);
    }
    this.revalidate(next);
  }

  /** The lower bids that must go for the envelope to fit, or the bid that it fails to beat. */
  #findRoom(envelope: Envelope, replaced: Envelope | undefined): { evict: Envelope[] } | { rival: Envelope } {
    const lane = laneOf(envelope);
    const lastEvicted = this.#lastEvicted.get(lane);
    if (lastEvicted && compareBids(lastEvicted, envelope) >= 0) return { rival: lastEvicted };
    let room = (replaced ? this.#room[lane].without(replaced) : this.#room[lane]).with(envelope);
    const evict: Envelope[] = [];
    if (!room.isOverfull) return { evict };
    const others = [...this.#waiting.values()]
      .map((entry) => entry.envelope)
      .filter((other) => other !== replaced && laneOf(other) === lane);
    for (const rival of others.reverse().sort(compareBids)) {
      if (compareBids(rival, envelope) >= 0) return { rival };
      evict.push(rival);
      room = room.without(rival);
      if (!room.isOverfull) break;
    }
    return { evict };
  }

  #remove(envelope: Envelope): void {
    const payer = envelope.feeSource.id;
    const bids = (this.#bidsByPayer.get(payer) ?? 0n) - envelope.fee;
    if (bids > 0n) this.#bidsByPayer.set(payer, bids);
    else this.#bidsByPayer.delete(payer);
    this.#waiting.delete(envelope.tx.source.id);
    const lane = laneOf(envelope);
    this.#room[lane] = this.#room[lane].without(envelope);
  }

  #ban({ fullHash }: Envelope): void {
    this.#bans.set(fullHash, this.#closes + BAN_LEDGERS);
  }

  #drop(envelope: Envelope): void {
    this.#remove(envelope);
    this.#ban(envelope);
  }
}
