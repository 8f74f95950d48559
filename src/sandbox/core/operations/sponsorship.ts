import { sameSigner } from '../keys.js';
import type { SponsoredEntry } from '../operation.js';
import { type Account, type Entry, findTrustline, type State } from '../state.js';
import { isValidDataName } from './accounts.js';
import { ACCOUNT_RESERVES, releaseSponsorship, requireReserves, takeSponsorship } from './reserves.js';
import { fail, malformedUnless, type Rules, SUCCESS } from './rules.js';
import { canTrust } from './trust.js';

export const beginSponsoring: Rules<'begin_sponsoring_future_reserves'> = {
  threshold: () => 'medium',
  check: ({ source, sponsored }) => malformedUnless(sponsored !== source.id),
  apply({ sponsored }, { source, sponsorships }) {
    if (sponsorships.has(sponsored)) fail('op_already_sponsored');
    if (sponsorships.has(source.id) || [...sponsorships.values()].includes(sponsored)) fail('op_recursive');
    sponsorships.set(sponsored, source.id);
    return SUCCESS;
  },
};

export const endSponsoring: Rules<'end_sponsoring_future_reserves'> = {
  threshold: () => 'medium',
  apply: (_operation, { source, sponsorships }) =>
    sponsorships.delete(source.id) ? SUCCESS : fail('op_not_sponsored'),
};

function locate(state: State, target: SponsoredEntry): { entry?: Entry; owner?: Account; reserves: number } {
  if (target.kind === 'claimable_balance') {
    const balance = state.claimableBalances.get(target.balanceId);
    return { entry: balance, reserves: balance?.claimants.length ?? 0 };
  }
  const owner = state.accounts.get(target.account);
  switch (target.kind) {
    case 'account':
      return { entry: owner, owner, reserves: ACCOUNT_RESERVES };
    case 'trustline':
      return { entry: findTrustline(owner, target.asset), owner, reserves: 1 };
    case 'data':
      return { entry: owner?.data.find(({ name }) => name === target.name), owner, reserves: 1 };
    case 'signer':
      return { entry: owner?.signers.find(({ key }) => sameSigner(key, target.signer)), owner, reserves: 1 };
  }
}

/** Hands an entry's reserve to whoever sponsors the source at this point, or else back to its owner. */
export const revokeSponsorship: Rules<'revoke_sponsorship'> = {
  threshold: () => 'medium',
  check({ entry }) {
    if (entry.kind === 'trustline') return malformedUnless(canTrust(entry.account, entry.asset));
    return malformedUnless(entry.kind !== 'data' || isValidDataName(entry.name));
  },
  apply(operation, { state, source, sponsorships }) {
    const { entry, owner, reserves } = locate(state, operation.entry);
    if (!entry) fail('op_does_not_exist');
    if ((entry.sponsor ?? owner?.id) !== source.id) fail('op_not_sponsor');
    const successor = sponsorships.get(source.id);
    const sponsor = successor === owner?.id ? undefined : successor;
    if (sponsor) takeSponsorship(state, sponsor, reserves, owner);
    else if (!owner) fail('op_only_transferable');
    else if (entry.sponsor) requireReserves(owner, reserves);
    releaseSponsorship(state, entry, reserves, owner);
    state.change(entry, { sponsor });
    return 'balanceId' in operation.entry ? { ...SUCCESS, balanceId: operation.entry.balanceId } : SUCCESS;
  },
};
