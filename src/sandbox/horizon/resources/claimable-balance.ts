import { formatAmount } from '../../../common/amount.js';
import type { History } from '../../core/history.js';
import type { ClaimableBalance } from '../../core/state.js';
import {
  assetName,
  lastModifiedFields,
  link,
  optionalAddress,
  pagedLinks,
  renderClaimant,
  type Resource,
} from './values.js';

export function renderClaimableBalance(base: string, balance: ClaimableBalance, history: History): Resource {
  const self = `${base}/claimable_balances/${balance.id}`;
  return {
    _links: { self: link(self), ...pagedLinks(self, ['transactions', 'operations']) },
    id: balance.id,
    asset: assetName(balance.asset),
    amount: formatAmount(balance.amount),
    sponsor: optionalAddress(balance.sponsor),
    ...lastModifiedFields(balance, history),
    claimants: balance.claimants.map(renderClaimant),
    flags: { clawback_enabled: balance.clawbackEnabled },
    paging_token: `${balance.lastModified}-${balance.id}`,
  };
}
