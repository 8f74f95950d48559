/** The ledger's entries on their way to the host and back. Keys are LedgerKeys in base64. */
import { xdr } from '../../common/stellar.js';
import { readAsset } from '../core/assets.js';
import { type AccountId, readAccountId } from '../core/keys.js';
import { classicEntry } from '../core/ledger-entries.js';
import { findTrustline, newAccount, type State } from '../core/state.js';
import { int32 } from '../core/xdr-bytes.js';
import { isContractKey, isPersistentKey } from './declaration.js';
import type { HostEntry } from './host.js';
import { type Lifetimes, settingEntries } from './settings.js';

export interface VisibleEntry {
  /** A LedgerEntryData. */
  readonly data: string;
  readonly lastModified: number;
  /** Zero for an archived entry, and absent for a setting. */
  readonly liveUntil?: number;
}

const NO_EXTENSION = int32(0);

const settingsByLifetimes = new WeakMap<Lifetimes, ReadonlyMap<string, VisibleEntry>>();

function settingsOf(lifetimes: Lifetimes): ReadonlyMap<string, VisibleEntry> {
  const known = settingsByLifetimes.get(lifetimes);
  if (known) return known;
  const settings = new Map<string, VisibleEntry>();
  for (const setting of settingEntries(lifetimes)) {
    const data = Buffer.from(xdr.LedgerEntryData.configSetting(setting).toXdr());
    // A setting starts with its key: the type of entry, then the number of the setting.
    settings.set(data.toString('base64', 0, 8), { data: data.toString('base64'), lastModified: 1 });
  }
  settingsByLifetimes.set(lifetimes, settings);
  return settings;
}

/** Contract data, code and settings as stellar-core reports them at a ledger. */
export function visibleEntry(
  state: State,
  lifetimes: Lifetimes,
  key: string,
  ledger: number,
): VisibleEntry | undefined {
  const entry = state.contractEntries.get(key);
  if (!entry) return settingsOf(lifetimes).get(key);
  const { data, lastModified, liveUntil, isPersistent } = entry;
  if (liveUntil >= ledger) return { data, lastModified, liveUntil };
  return isPersistent ? { data, lastModified, liveUntil: 0 } : undefined;
}

export function hostEntry(
  state: State,
  lifetimes: Lifetimes,
  key: string,
  ledger: number,
): HostEntry | undefined {
  const visible = visibleEntry(state, lifetimes, key, ledger);
  const found = visible
    ? { lastModified: visible.lastModified, data: Buffer.from(visible.data, 'base64'), ext: NO_EXTENSION }
    : classicEntry(state, xdr.LedgerKey.fromXdr(key, 'base64'));
  if (!found) return undefined;
  const entry = Buffer.concat([int32(found.lastModified), found.data, found.ext]).toString('base64');
  return { entry, liveUntil: visible?.liveUntil };
}

/** The token contract moves lumens and creates accounts. It touches nothing else in one. */
function writeAccount(state: State, { accountId, balance, seqNum }: xdr.AccountEntry): AccountId {
  const id = readAccountId(accountId);
  const account = state.accounts.get(id);
  if (account) state.change(account, { balance });
  else state.insert(state.accounts, newAccount(id, balance, seqNum, state.ledger));
  return id;
}

function writeTrustline(state: State, entry: xdr.TrustLineEntry): AccountId {
  const { balance, limit, flags } = entry;
  const account = state.existing(readAccountId(entry.accountId));
  const asset = entry.asset.type === 'assetTypePoolShare' ? undefined : readAsset(entry.asset);
  if (!asset || asset.type === 'native') throw new Error('the host wrote a trustline of no issued asset');
  const line = findTrustline(account, asset);
  if (line) {
    state.change(line, { balance, flags });
  } else {
    const added = { asset, balance, limit, flags, sponsor: undefined, lastModified: state.ledger };
    state.change(account, { trustlines: [added, ...account.trustlines] });
  }
  return account.id;
}

/** Stores what the host wrote. Yields the owner of a classic entry. A new contract entry has no life yet. */
export function writeEntry(state: State, id: string, entry: string): AccountId | undefined {
  const key = xdr.LedgerKey.fromXdr(id, 'base64');
  const bytes = Buffer.from(entry, 'base64');
  if (!isContractKey(key)) {
    const { data } = xdr.LedgerEntry.fromXdr(bytes);
    if (data.type === 'account') return writeAccount(state, data.account);
    if (data.type === 'trustline') return writeTrustline(state, data.trustLine);
    throw new Error(`the host wrote an entry of the type ${data.type}`);
  }
  // The data lies between the ledger of the last change and an empty extension.
  const data = bytes.toString('base64', 4, bytes.length - NO_EXTENSION.length);
  const stored = state.contractEntries.get(id);
  const isPersistent = isPersistentKey(key);
  if (stored) state.change(stored, { data });
  else
    state.insert(state.contractEntries, { id, data, isPersistent, liveUntil: 0, lastModified: state.ledger });
  return undefined;
}
