/** Classic and Soroban transactions wait and bid apart, and each kind has its own room in a ledger. */
import { BANDWIDTH, COMPUTE, LANES, STORAGE } from '../soroban/settings.js';
import type { Envelope } from './envelope.js';
import { MAX_LEDGER_OPERATIONS } from './network.js';

const CLASSIC_LIMITS = [MAX_LEDGER_OPERATIONS];
const SOROBAN_LIMITS = [
  LANES.ledgerMaxTxCount,
  // The network runs transactions that share no written entry in two clusters, each with this many.
  Number(COMPUTE.ledgerMaxInstructions),
  BANDWIDTH.ledgerMaxTxsSizeBytes,
  STORAGE.ledgerMaxDiskReadEntries,
  STORAGE.ledgerMaxDiskReadBytes,
  STORAGE.ledgerMaxWriteLedgerEntries,
  STORAGE.ledgerMaxWriteBytes,
];

export type Lane = 'classic' | 'soroban';

export const laneOf = ({ tx }: Envelope): Lane => (tx.soroban ? 'soroban' : 'classic');

/** In the order of its lane's limits. */
function demandOf({ size, tx }: Envelope): number[] {
  if (!tx.soroban) return [size];
  const { instructions, transactionBytes, diskReadEntries, diskReadBytes, writeEntries, writeBytes } =
    tx.soroban.resources;
  return [size, instructions, transactionBytes, diskReadEntries, diskReadBytes, writeEntries, writeBytes];
}

/** What is left of each of a lane's limits. */
export class Room {
  private constructor(private readonly left: readonly number[]) {}

  static of(lane: Lane, ledgers = 1): Room {
    return new Room((lane === 'classic' ? CLASSIC_LIMITS : SOROBAN_LIMITS).map((limit) => limit * ledgers));
  }

  get isOverfull(): boolean {
    return this.left.some((left) => left < 0);
  }

  with(envelope: Envelope): Room {
    return this.#less(envelope, 1);
  }

  without(envelope: Envelope): Room {
    return this.#less(envelope, -1);
  }

  #less(envelope: Envelope, sign: number): Room {
    const demand = demandOf(envelope);
    return new Room(this.left.map((left, index) => left - sign * (demand[index] ?? 0)));
  }
}
