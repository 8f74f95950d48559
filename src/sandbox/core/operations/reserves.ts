/** Who holds the reserve for an entry: its owner, or a sponsor. */
import { type AccountId, sameSigner, type SignerKey } from '../keys.js';
import { BASE_RESERVE } from '../network.js';
import { type Account, availableBalance, type Entry, type State, subentryCount } from '../state.js';
import { fail, type OperationContext } from './rules.js';

const MAX_SUBENTRIES = 1000;
export const ACCOUNT_RESERVES = 2;

export function requireReserves(account: Account, reserves: number): void {
  if (availableBalance(account) < BigInt(reserves) * BASE_RESERVE) fail('op_low_reserve');
}

/** A claimable balance has no owner. */
export function takeSponsorship(state: State, sponsorId: AccountId, reserves: number, owner?: Account): void {
  const sponsor = state.existing(sponsorId);
  requireReserves(sponsor, reserves);
  state.change(sponsor, { sponsoring: sponsor.sponsoring + reserves });
  if (owner) state.change(owner, { sponsored: owner.sponsored + reserves });
}

export function releaseSponsorship(state: State, entry: Entry, reserves: number, owner?: Account): void {
  if (!entry.sponsor) return;
  const sponsor = state.existing(entry.sponsor);
  state.change(sponsor, { sponsoring: sponsor.sponsoring - reserves });
  if (owner) state.change(owner, { sponsored: owner.sponsored - reserves });
}

/** Makes room for one more trustline, data entry or signer of the source account. */
export function reserveSubentry({ state, source, sponsorships }: OperationContext): Entry {
  if (subentryCount(source) >= MAX_SUBENTRIES) fail('op_too_many_subentries');
  const sponsor = sponsorships.get(source.id);
  if (sponsor) takeSponsorship(state, sponsor, 1, source);
  else requireReserves(source, 1);
  return { sponsor, lastModified: state.ledger };
}

export function removeSigner(state: State, account: Account, key: SignerKey): void {
  const signer = account.signers.find((candidate) => sameSigner(candidate.key, key));
  if (!signer) return;
  releaseSponsorship(state, signer, 1, account);
  state.change(account, { signers: account.signers.filter((other) => other !== signer) });
}
