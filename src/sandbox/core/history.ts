/** Every closed ledger and its transactions, with indexes of plain numbers. */
import type { SettledRecord } from '../soroban/phase.js';
import { movementsIn } from '../soroban/token-events.js';
import type { Applied } from './apply.js';
import type { Envelope } from './envelope.js';
import type { Header } from './header.js';
import { type AccountId, parseAddress } from './keys.js';
import { FIRST_LEDGER } from './network.js';
import { beginningSponsor, counterparties, PAYMENT_TYPES } from './participants.js';
import { post, type Postings } from './postings.js';
import { isSuccess, type OperationResult, type ResultCodes, resultCodes } from './results.js';

export interface LedgerRecord extends Header {
  readonly hash: string;
  readonly transactions: readonly TransactionRecord[];
}

export interface TransactionRecord {
  readonly ledger: LedgerRecord;
  /** Its place in its ledger, from 1. */
  readonly order: number;
  readonly hash: string;
  /** In base64. A small Buffer would keep its whole pool slab alive. */
  readonly resultXdr: string;
  /** Absent when it succeeded. */
  readonly failure: ResultCodes | undefined;
  readonly feeCharged: bigint;
  readonly maxFee: bigint;
  /** The operations paid for, with a fee bump as one more. */
  readonly size: number;
  /** For each operation, whether it belongs in the payments feed. */
  readonly isPayment: readonly boolean[];
  /** By operation index, the sponsor of the entry that it created. */
  readonly sponsors: ReadonlyMap<number, AccountId> | undefined;
  /** Present for every Soroban transaction. */
  readonly contract: SettledRecord | undefined;
}

export interface OperationRecord {
  readonly transaction: TransactionRecord;
  readonly index: number;
}

/** Records in the order in which they happened. An array is one. */
export interface Timeline<T> {
  readonly length: number;
  at(index: number): T | undefined;
}

export interface Activity {
  readonly transactions: Timeline<TransactionRecord>;
  readonly operations: Timeline<OperationRecord>;
}

/** An operation's position is its transaction's place in all history times this, plus its own index. */
const SLOTS = 128;

function timelineOf<T>(
  positions: readonly number[],
  recordAt: (position: number) => T | undefined,
): Timeline<T> {
  return {
    length: positions.length,
    at(index) {
      const position = positions.at(index);
      return position === undefined ? undefined : recordAt(position);
    },
  };
}

/** The activity of a few transactions, such as one ledger's. */
export function activityOf(transactions: readonly TransactionRecord[]): Activity {
  const operations = transactions.flatMap((transaction) =>
    transaction.isPayment.map((_, index) => ({ transaction, index })),
  );
  return { transactions, operations };
}

/** Plain data, so that a checkpoint can hold it. */
export class HistoryTables {
  readonly ledgers: LedgerRecord[] = [];
  readonly transactions: TransactionRecord[] = [];
  readonly operations: number[] = [];
  readonly byHash = new Map<string, TransactionRecord>();
  /** Keyed by account id, or by claimable balance id, which is longer. */
  readonly transactionsById: Postings = new Map();
  readonly operationsById: Postings = new Map();
}

export class History {
  constructor(readonly tables = new HistoryTables()) {}

  get ledgers(): readonly LedgerRecord[] {
    return this.tables.ledgers;
  }

  ledger(sequence: number): LedgerRecord | undefined {
    return this.ledgers[sequence - FIRST_LEDGER];
  }

  /** Finds a fee bump by its own hash or by its inner transaction's. */
  transaction(hash: string): TransactionRecord | undefined {
    return this.tables.byHash.get(hash);
  }

  everything(): Activity {
    return { transactions: this.tables.transactions, operations: this.#operationsAt(this.tables.operations) };
  }

  /** Absent for an account or a claimable balance that no transaction has ever named. */
  involving(id: string): Activity | undefined {
    const places = this.tables.transactionsById.get(id);
    if (!places) return undefined;
    return {
      transactions: timelineOf(places, (place) => this.tables.transactions[place]),
      operations: this.#operationsAt(this.tables.operationsById.get(id) ?? []),
    };
  }

  add(header: Header, hash: string, applied: readonly (Applied & { resultXdr: Buffer })[]): LedgerRecord {
    const transactions: TransactionRecord[] = [];
    const ledger = { ...header, hash, transactions };
    for (const { envelope, result, resultXdr, contract } of applied) {
      const movements = contract ? movementsIn(contract.events) : [];
      const successful = isSuccess(result);
      const results = successful ? ((result.inner ?? result).operations ?? []) : [];
      const sponsors = results.flatMap(({ sponsor }, index) => (sponsor ? [[index, sponsor] as const] : []));
      const record: TransactionRecord = {
        ledger,
        order: transactions.length + 1,
        hash: envelope.hash,
        resultXdr: resultXdr.toString('base64'),
        failure: successful ? undefined : resultCodes(result),
        feeCharged: result.feeCharged,
        maxFee: envelope.fee,
        size: envelope.size,
        isPayment: envelope.tx.operations.map(({ type }) => PAYMENT_TYPES.has(type) || movements.length > 0),
        sponsors: sponsors.length > 0 ? new Map(sponsors) : undefined,
        contract,
      };
      transactions.push(record);
      const parties = movements.flatMap(({ from = '', to = '' }) => [parseAddress(from), parseAddress(to)]);
      this.#index(record, envelope, results, contract && [...contract.accounts, ...parties]);
    }
    this.tables.ledgers.push(ledger);
    return ledger;
  }

  /** `results` is empty for a transaction that failed. A contract's `parties` show only once it has run. */
  #index(
    record: TransactionRecord,
    { tx, feeSource }: Envelope,
    results: readonly OperationResult[],
    parties: readonly (AccountId | undefined)[] | undefined,
  ): void {
    const place = this.tables.transactions.push(record) - 1;
    this.tables.byHash.set(record.hash, record).set(tx.hash, record);
    post(this.tables.transactionsById, tx.source.id, place);
    post(this.tables.transactionsById, feeSource.id, place);
    tx.operations.forEach((operation, index) => {
      const position = place * SLOTS + index;
      this.tables.operations.push(position);
      const result = results[index];
      const endsSponsorship = result && operation.type === 'end_sponsoring_future_reserves';
      const sponsor = endsSponsorship ? beginningSponsor(tx, index)?.id : result?.sponsor;
      for (const id of [
        operation.source.id,
        sponsor,
        result?.balanceId,
        ...(parties ?? counterparties(operation)),
      ]) {
        if (!id) continue;
        post(this.tables.transactionsById, id, place);
        post(this.tables.operationsById, id, position);
      }
    });
  }

  #operationsAt(positions: readonly number[]): Timeline<OperationRecord> {
    return timelineOf(positions, (position) => {
      const transaction = this.tables.transactions[Math.floor(position / SLOTS)];
      return transaction && { transaction, index: position % SLOTS };
    });
  }
}
