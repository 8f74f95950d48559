import { type Asset, type IssuedAsset, sameAsset } from './assets.js';
import type { AccountId, SignerKey } from './keys.js';
import { BASE_RESERVE, ROOT_ID, TOTAL_COINS } from './network.js';
import type { Claimant } from './operation.js';

export const AccountFlag = { required: 1, revocable: 2, immutable: 4, clawback: 8 } as const;
export const TrustFlag = { authorized: 1, maintainLiabilities: 2, clawback: 4 } as const;

/** Anything that takes up a reserve. Fields are read-only because every change must pass through State. */
export interface Entry {
  readonly sponsor: AccountId | undefined;
  readonly lastModified: number;
}

export interface Trustline extends Entry {
  readonly asset: IssuedAsset;
  readonly balance: bigint;
  readonly limit: bigint;
  readonly flags: number;
}

export interface DataEntry extends Entry {
  readonly name: string;
  /** In base64. */
  readonly value: string;
}

export interface AccountSigner extends Entry {
  readonly key: SignerKey;
  readonly weight: number;
}

export interface Account extends Entry {
  readonly id: AccountId;
  readonly balance: bigint;
  readonly sequence: bigint;
  /** The ledger and the time at which the sequence number was last used or bumped; zero before that. */
  readonly sequenceLedger: number;
  readonly sequenceTime: bigint;
  readonly flags: number;
  readonly masterWeight: number;
  readonly low: number;
  readonly medium: number;
  readonly high: number;
  readonly homeDomain: string;
  readonly inflationDestination: AccountId | undefined;
  readonly sponsoring: number;
  readonly sponsored: number;
  readonly trustlines: readonly Trustline[];
  readonly data: readonly DataEntry[];
  readonly signers: readonly AccountSigner[];
}

export interface ClaimableBalance extends Entry {
  readonly id: string;
  readonly asset: Asset;
  readonly amount: bigint;
  readonly claimants: readonly Claimant[];
  readonly clawbackEnabled: boolean;
}

/** Contract data or code. It stays here past the end of its life, since it may be restored. */
export interface ContractEntry {
  /** Its LedgerKey in base64. */
  readonly id: string;
  /** Its LedgerEntryData in base64. */
  readonly data: string;
  readonly isPersistent: boolean;
  /** The last ledger of its life. */
  readonly liveUntil: number;
  readonly lastModified: number;
}

const NONE = [] as const;

export function newAccount(id: AccountId, balance: bigint, sequence: bigint, ledger: number): Account {
  return {
    id,
    balance,
    sequence,
    sequenceLedger: 0,
    sequenceTime: 0n,
    flags: 0,
    masterWeight: 1,
    low: 0,
    medium: 0,
    high: 0,
    homeDomain: '',
    inflationDestination: undefined,
    sponsoring: 0,
    sponsored: 0,
    trustlines: NONE,
    data: NONE,
    signers: NONE,
    sponsor: undefined,
    lastModified: ledger,
  };
}

export const subentryCount = (account: Account): number =>
  account.trustlines.length + account.data.length + account.signers.length;

/** The lumens above the account's reserve. */
export const availableBalance = (account: Account): bigint =>
  account.balance -
  BigInt(2 + subentryCount(account) + account.sponsoring - account.sponsored) * BASE_RESERVE;

export const findTrustline = (account: Account | undefined, asset: Asset): Trustline | undefined =>
  account?.trustlines.find((line) => sameAsset(line.asset, asset));

/** The ledger's entries. They change in place, and a log of reverse steps undoes whatever fails. */
export class State {
  /** The ledger being closed, which stamps every change. */
  ledger = 1;
  #undo: (() => void)[] = [];

  constructor(
    readonly accounts = new Map([[ROOT_ID, newAccount(ROOT_ID, TOTAL_COINS, 0n, 1)]]),
    readonly claimableBalances = new Map<string, ClaimableBalance>(),
    readonly contractEntries = new Map<string, ContractEntry>(),
  ) {}

  /** For an account that the rules guarantee, such as a sponsor. */
  existing(id: AccountId): Account {
    const account = this.accounts.get(id);
    if (!account) throw new Error(`account ${id} is missing from the ledger`);
    return account;
  }

  change<T extends Entry | ContractEntry>(entry: T, fields: Partial<T>): void {
    const before: Partial<T> = {};
    for (const field in fields) before[field] = entry[field];
    const { lastModified } = entry;
    this.#undo.push(() => Object.assign(entry, before, { lastModified }));
    Object.assign(entry, fields, { lastModified: this.ledger });
  }

  /** A longer life does not count as a change of the entry. */
  prolong(entry: ContractEntry, liveUntil: number): void {
    const before = entry.liveUntil;
    this.#undo.push(() => Object.assign(entry, { liveUntil: before }));
    Object.assign(entry, { liveUntil });
  }

  insert<T extends { id: string }>(table: Map<string, T>, entry: T): void {
    table.set(entry.id, entry);
    this.#undo.push(() => table.delete(entry.id));
  }

  remove<T extends { id: string }>(table: Map<string, T>, entry: T): void {
    table.delete(entry.id);
    this.#undo.push(() => table.set(entry.id, entry));
  }

  savepoint(): number {
    return this.#undo.length;
  }

  rollBackTo(savepoint: number): void {
    for (const undo of this.#undo.splice(savepoint).reverse()) undo();
  }

  commit(): void {
    this.#undo = [];
  }
}
