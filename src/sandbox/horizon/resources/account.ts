import { formatAmount } from '../../../common/amount.js';
import type { History } from '../../core/history.js';
import { masterKey, toAddress } from '../../core/keys.js';
import { type Account, AccountFlag, subentryCount, TrustFlag, type Trustline } from '../../core/state.js';
import {
  assetFields,
  type Fields,
  lastModifiedFields,
  link,
  optionalAddress,
  pagedLinks,
  signerAddress,
} from './values.js';

/** Only offers create liabilities. */
const NO_LIABILITIES = { buying_liabilities: formatAmount(0n), selling_liabilities: formatAmount(0n) };

function sortedBy<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return items.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
}

function renderTrustline(line: Trustline): Fields {
  return {
    balance: formatAmount(line.balance),
    limit: formatAmount(line.limit),
    ...NO_LIABILITIES,
    sponsor: optionalAddress(line.sponsor),
    last_modified_ledger: line.lastModified,
    is_authorized: Boolean(line.flags & TrustFlag.authorized),
    is_authorized_to_maintain_liabilities: Boolean(
      line.flags & (TrustFlag.authorized | TrustFlag.maintainLiabilities),
    ),
    is_clawback_enabled: line.flags & TrustFlag.clawback ? true : undefined,
    ...assetFields(line.asset),
  };
}

/** In order of address. A master key of weight zero is listed too, but last. */
function renderSigners({ id, masterWeight, signers }: Account): Fields[] {
  const master = { key: masterKey(id), weight: masterWeight, sponsor: undefined };
  const rendered = [...signers, master].map(({ key, weight, sponsor }) => ({
    weight,
    key: signerAddress(key),
    type: key.type,
    sponsor: optionalAddress(sponsor),
  }));
  return sortedBy(rendered, ({ key, weight }) => `${weight ? 0 : 1}${key}`);
}

export function renderAccount(base: string, account: Account, history: History): Fields {
  const address = toAddress(account.id);
  const self = `${base}/accounts/${address}`;
  return {
    _links: {
      self: link(self),
      ...pagedLinks(self, ['transactions', 'operations', 'payments', 'effects', 'offers', 'trades']),
      data: link(`${self}/data/{key}`),
    },
    id: address,
    account_id: address,
    sequence: String(account.sequence),
    sequence_ledger: account.sequenceLedger || undefined,
    sequence_time: account.sequenceLedger ? String(account.sequenceTime) : undefined,
    subentry_count: subentryCount(account),
    inflation_destination: optionalAddress(account.inflationDestination),
    home_domain: account.homeDomain || undefined,
    ...lastModifiedFields(account, history),
    thresholds: { low_threshold: account.low, med_threshold: account.medium, high_threshold: account.high },
    flags: {
      auth_required: Boolean(account.flags & AccountFlag.required),
      auth_revocable: Boolean(account.flags & AccountFlag.revocable),
      auth_immutable: Boolean(account.flags & AccountFlag.immutable),
      auth_clawback_enabled: Boolean(account.flags & AccountFlag.clawback),
    },
    balances: [
      ...sortedBy(account.trustlines, ({ asset }) => `${asset.code} ${toAddress(asset.issuer)}`).map(
        renderTrustline,
      ),
      { balance: formatAmount(account.balance), ...NO_LIABILITIES, asset_type: 'native' },
    ],
    signers: renderSigners(account),
    data: Object.fromEntries(account.data.map(({ name, value }) => [name, value])),
    num_sponsoring: account.sponsoring,
    num_sponsored: account.sponsored,
    sponsor: optionalAddress(account.sponsor),
    paging_token: address,
  };
}
