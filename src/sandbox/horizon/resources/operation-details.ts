/** The fields that Horizon shows for each type of operation. */
import { formatAmount } from '../../../common/amount.js';
import type { TransactionRecord } from '../../core/history.js';
import { toAddress } from '../../core/keys.js';
import type { Operation, SponsoredEntry } from '../../core/operation.js';
import { TrustFlag } from '../../core/state.js';
import { hostFunctionFields } from './host-function.js';
import {
  accountFields,
  assetFields,
  assetName,
  type Fields,
  optionalAddress,
  renderClaimant,
  signerAddress,
} from './values.js';

/** Names by bit, lowest first. The missing letter in "liabilites" is Horizon's. */
const ACCOUNT_FLAGS = ['auth_required', 'auth_revocable', 'auth_immutable', 'auth_clawback_enabled'];
const TRUST_FLAGS = ['authorized', 'authorized_to_maintain_liabilites', 'clawback_enabled'];

function flagFields(field: string, flags: number | null, names: readonly string[]): Fields {
  if (!flags) return {};
  const present = names.filter((_, bit) => flags & (1 << bit));
  return { [field]: present.map((name) => 1 << names.indexOf(name)), [`${field}_s`]: present };
}

function pathFields(
  operation: Operation<'path_payment_strict_receive' | 'path_payment_strict_send'>,
): Fields {
  return {
    ...assetFields(operation.destAsset),
    ...accountFields('from', operation.source),
    ...accountFields('to', operation.destination),
    path: operation.path.map((asset) => assetFields(asset)),
    ...assetFields(operation.sendAsset, 'source_'),
  };
}

function optionFields(operation: Operation<'set_options'>): Fields {
  return {
    home_domain: operation.homeDomain === '' ? undefined : (operation.homeDomain ?? undefined),
    inflation_dest: optionalAddress(operation.inflationDestination),
    master_key_weight: operation.masterWeight ?? undefined,
    signer_key: operation.signer ? signerAddress(operation.signer.key) : undefined,
    signer_weight: operation.signer?.weight,
    ...flagFields('set_flags', operation.setFlags, ACCOUNT_FLAGS),
    ...flagFields('clear_flags', operation.clearFlags, ACCOUNT_FLAGS),
    low_threshold: operation.low ?? undefined,
    med_threshold: operation.medium ?? undefined,
    high_threshold: operation.high ?? undefined,
  };
}

function revokedFields(entry: SponsoredEntry): Fields {
  switch (entry.kind) {
    case 'account':
      return { account_id: toAddress(entry.account) };
    case 'trustline':
      return { trustline_account_id: toAddress(entry.account), trustline_asset: assetName(entry.asset) };
    case 'data':
      return { data_account_id: toAddress(entry.account), data_name: entry.name };
    case 'signer':
      return { signer_account_id: toAddress(entry.account), signer_key: signerAddress(entry.signer) };
    case 'claimable_balance':
      return { claimable_balance_id: entry.balanceId };
  }
}

export function operationDetails(operation: Operation, { failure, contract }: TransactionRecord): Fields {
  const successful = !failure;
  const { source } = operation;
  switch (operation.type) {
    case 'create_account':
      return {
        starting_balance: formatAmount(operation.startingBalance),
        ...accountFields('funder', source),
        account: toAddress(operation.destination),
      };
    case 'payment':
      return {
        ...assetFields(operation.asset),
        ...accountFields('from', source),
        ...accountFields('to', operation.destination),
        amount: formatAmount(operation.amount),
      };
    // With no offers to cross, a path payment that succeeds delivers exactly what it sends.
    case 'path_payment_strict_receive':
      return {
        ...pathFields(operation),
        amount: formatAmount(operation.amount),
        source_amount: formatAmount(successful ? operation.amount : 0n),
        source_max: formatAmount(operation.bound),
      };
    case 'path_payment_strict_send':
      return {
        ...pathFields(operation),
        amount: formatAmount(successful ? operation.amount : 0n),
        source_amount: formatAmount(operation.amount),
        destination_min: formatAmount(operation.bound),
      };
    case 'set_options':
      return optionFields(operation);
    case 'change_trust': {
      const asset = assetFields(operation.asset);
      const limit = formatAmount(operation.limit);
      return { ...asset, limit, trustee: asset.asset_issuer, ...accountFields('trustor', source) };
    }
    case 'allow_trust':
      return {
        ...assetFields(operation.asset),
        ...accountFields('trustee', source),
        trustor: toAddress(operation.trustor),
        authorize: operation.authorize === TrustFlag.authorized,
        authorize_to_maintain_liabilities: operation.authorize !== 0,
      };
    case 'account_merge':
      return { ...accountFields('account', source), ...accountFields('into', operation.destination) };
    case 'manage_data':
      return { name: operation.name, value: operation.value ?? '' };
    case 'bump_sequence':
      return { bump_to: String(operation.bumpTo) };
    case 'create_claimable_balance':
      return {
        asset: assetName(operation.asset),
        amount: formatAmount(operation.amount),
        claimants: operation.claimants.map(renderClaimant),
      };
    case 'claim_claimable_balance':
      return { balance_id: operation.balanceId, ...accountFields('claimant', source) };
    case 'begin_sponsoring_future_reserves':
      return { sponsored_id: toAddress(operation.sponsored) };
    case 'revoke_sponsorship':
      return revokedFields(operation.entry);
    case 'clawback':
      return {
        ...assetFields(operation.asset),
        ...accountFields('from', operation.from),
        amount: formatAmount(operation.amount),
      };
    case 'clawback_claimable_balance':
      return { balance_id: operation.balanceId };
    case 'set_trust_line_flags':
      return {
        ...assetFields(operation.asset),
        trustor: toAddress(operation.trustor),
        ...flagFields('set_flags', operation.setFlags, TRUST_FLAGS),
        ...flagFields('clear_flags', operation.clearFlags, TRUST_FLAGS),
      };
    case 'invoke_host_function':
      return hostFunctionFields(operation.hostFunction, contract?.events ?? []);
    case 'extend_footprint_ttl':
      return { extend_to: operation.extendTo };
    case 'restore_footprint':
    case 'end_sponsoring_future_reserves':
    case 'unsupported':
      return {};
  }
}
