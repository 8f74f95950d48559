/** Every closed ledger and its transactions, kept as XDR with indexes of plain numbers. */
import type { Applied } from './apply.js';
import type { Header } from './header.js';
import type { AccountId } from './keys.js';
import { FIRST_LEDGER } from './network.js';
import { beginningSponsor, counterparties, PAYMENT_TYPES } from './participants.js';
import { isSuccess, type ResultCodes, resultCodes } from './results.js';

export interface LedgerRecord extends Header {
  readonly hash: string;
  readonly transactions: readonly TransactionRecord[];
}

export interface TransactionRecord {
  readonly ledger: LedgerRecord;
  /** Its place in its ledger, from 1. */
  readonly order: number;
  readonly hash: string;
  readonly envelopeXdr: Buffer;
  readonly resultXdr: Buffer;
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

function appendOnce<T>(lists: Map<AccountId, T[]>, account: AccountId, item: T): void {
  const list = lists.get(account);
  if (!list) lists.set(account, [item]);
  else if (list.at(-1) !== item) list.push(item);
}

/** The activity of a few transactions, such as one ledger's. */
export function activityOf(transactions: readonly TransactionRecord[]): Activity {
  const operations = transactions.flatMap((transaction) =>
    transaction.isPayment.map((_, index) => ({ transaction, index })),
  );
  return { transactions, operations };
}

export class History {
  readonly ledgers: LedgerRecord[] = [];
  readonly #transactions: TransactionRecord[] = [];
  readonly #operations: number[] = [];
  readonly #byHash = new Map<string, TransactionRecord>();
  readonly #transactionsByAccount = new Map<AccountId, TransactionRecord[]>();
  readonly #operationsByAccount = new Map<AccountId, number[]>();

  ledger(sequence: number): LedgerRecord | undefined {
    return this.ledgers[sequence - FIRST_LEDGER];
  }

  /** Finds a fee bump by its own hash or by its inner transaction's. */
  transaction(hash: string): TransactionRecord | undefined {
    return this.#byHash.get(hash);
  }

  everything(): Activity {
    return { transactions: this.#transactions, operations: this.#operationsAt(this.#operations) };
  }

  /** Absent for an account that no transaction has ever named. */
  ofAccount(account: AccountId): Activity | undefined {
    const transactions = this.#transactionsByAccount.get(account);
    const positions = this.#operationsByAccount.get(account) ?? [];
    return transactions && { transactions, operations: this.#operationsAt(positions) };
  }

  add(header: Header, hash: string, applied: readonly (Applied & { resultXdr: Buffer })[]): LedgerRecord {
    const transactions: TransactionRecord[] = [];
    const ledger = { ...header, hash, transactions };
    for (const { envelope, result, resultXdr } of applied) {
      const successful = isSuccess(result);
      const results = successful ? ((result.inner ?? result).operations ?? []) : [];
      const sponsors = results.flatMap(({ sponsor }, index) => (sponsor ? [[index, sponsor] as const] : []));
      const record: TransactionRecord = {
        ledger,
        order: transactions.length + 1,
        hash: envelope.hash,
        envelopeXdr: envelope.bytes,
        resultXdr,
        failure: successful ? undefined : resultCodes(result),
        feeCharged: result.feeCharged,
        maxFee: envelope.fee,
        size: envelope.size,
        isPayment: envelope.tx.operations.map(({ type }) => PAYMENT_TYPES.has(type)),
        sponsors: sponsors.length > 0 ? new Map(sponsors) : undefined,
      };
      transactions.push(record);
      this.#index(record, envelope);
    }
    this.ledgers.push(ledger);
    return ledger;
  }

  #index(record: TransactionRecord, { tx, feeSource }: Applied['envelope']): void {
    const firstPosition = (this.#transactions.push(record) - 1) * SLOTS;
    this.#byHash.set(record.hash, record).set(tx.hash, record);
    appendOnce(this.#transactionsByAccount, tx.source.id, record);
    appendOnce(this.#transactionsByAccount, feeSource.id, record);
    tx.operations.forEach((operation, index) => {
      this.#operations.push(firstPosition + index);
      const endsSponsorship = operation.type === 'end_sponsoring_future_reserves' && !record.failure;
      const sponsor = endsSponsorship ? beginningSponsor(tx, index)?.id : record.sponsors?.get(index);
      for (const account of [operation.source.id, sponsor, ...counterparties(operation)]) {
        if (!account) continue;
        appendOnce(this.#transactionsByAccount, account, record);
        appendOnce(this.#operationsByAccount, account, firstPosition + index);
      }
    });
  }

  #operationsAt(positions: readonly number[]): Timeline<OperationRecord> {
    return {
      length: positions.length,
      at: (index) => {
        const position = positions.at(index);
        if (position === undefined) return undefined;
        const transaction = this.#transactions[Math.floor(position / SLOTS)];
        return transaction && { transaction, index: position % SLOTS };
      },
    };
  }
}
