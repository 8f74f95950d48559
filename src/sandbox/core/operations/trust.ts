import { type Asset, isIssuer, isValidAsset } from '../assets.js';
import type { AccountId } from '../keys.js';
import { AccountFlag, findTrustline, type State, TrustFlag, type Trustline } from '../state.js';
import { releaseSponsorship, reserveSubentry } from './reserves.js';
import { created, fail, malformedUnless, type Rules, SUCCESS } from './rules.js';

/** A trustline has at most one of these two. */
const AUTHORIZATION = TrustFlag.authorized | TrustFlag.maintainLiabilities;

export const canTrust = (account: AccountId, asset: Asset): boolean =>
  asset.type !== 'native' && isValidAsset(asset) && asset.issuer !== account;

const issues = (account: AccountId, asset: Asset): boolean => isIssuer(account, asset) && isValidAsset(asset);

const trustlineOf = (state: State, trustor: AccountId, asset: Asset): Trustline =>
  findTrustline(state.accounts.get(trustor), asset) ?? fail('op_no_trust');

export const changeTrust: Rules<'change_trust'> = {
  threshold: () => 'medium',
  check: ({ source, asset, limit }) => malformedUnless(limit >= 0n && canTrust(source.id, asset)),
  apply({ asset, limit }, context) {
    const { state, source } = context;
    if (asset.type === 'native') fail('op_malformed');
    const line = findTrustline(source, asset);
    if (line ? limit < line.balance : limit === 0n) fail('op_invalid_limit');
    if (line && limit === 0n) {
      releaseSponsorship(state, line, 1, source);
      state.change(source, { trustlines: source.trustlines.filter((other) => other !== line) });
      return SUCCESS;
    }
    const issuer = state.accounts.get(asset.issuer) ?? fail('op_no_issuer');
    if (line) {
      state.change(line, { limit });
      return SUCCESS;
    }
    const flags =
      (issuer.flags & AccountFlag.required ? 0 : TrustFlag.authorized) |
      (issuer.flags & AccountFlag.clawback ? TrustFlag.clawback : 0);
    const { sponsor, lastModified } = reserveSubentry(context);
    const added = { asset, balance: 0n, limit, flags, sponsor, lastModified };
    // Unlike a spread, this leaves no spare room in an array that every payout's account has.
    state.change(source, { trustlines: source.trustlines.toSpliced(0, 0, added) });
    return created(sponsor);
  },
};

export const allowTrust: Rules<'allow_trust'> = {
  threshold: () => 'low',
  check: ({ trustor, asset, authorize }) =>
    malformedUnless(authorize <= TrustFlag.maintainLiabilities && canTrust(trustor, asset)),
  apply({ trustor, asset, authorize }, { state, source }) {
    const revocable = source.flags & AccountFlag.revocable;
    if (!revocable && authorize === 0) fail('op_cant_revoke');
    const line = trustlineOf(state, trustor, asset);
    const downgrades = line.flags & TrustFlag.authorized && authorize === TrustFlag.maintainLiabilities;
    if (!revocable && downgrades) fail('op_cant_revoke');
    state.change(line, { flags: (line.flags & ~AUTHORIZATION) | authorize });
    return SUCCESS;
  },
};

export const setTrustLineFlags: Rules<'set_trust_line_flags'> = {
  threshold: () => 'low',
  check: ({ source, trustor, asset, setFlags, clearFlags }) =>
    malformedUnless(
      issues(source.id, asset) &&
        trustor !== source.id &&
        !(setFlags & clearFlags) &&
        // Clawback can be given up for a trustline, but never turned on.
        setFlags <= TrustFlag.maintainLiabilities &&
        clearFlags <= (AUTHORIZATION | TrustFlag.clawback),
    ),
  apply({ trustor, asset, setFlags, clearFlags }, { state, source }) {
    const revokes = clearFlags & AUTHORIZATION && !(setFlags & TrustFlag.authorized);
    if (revokes && !(source.flags & AccountFlag.revocable)) fail('op_cant_revoke');
    const line = trustlineOf(state, trustor, asset);
    const flags = (line.flags & ~clearFlags) | setFlags;
    if ((flags & AUTHORIZATION) === AUTHORIZATION) fail('op_invalid_state');
    state.change(line, { flags });
    return SUCCESS;
  },
};

export const clawback: Rules<'clawback'> = {
  threshold: () => 'medium',
  check({ source, from, asset, amount }) {
    // stellar-core compares the muxed form, so the issuer's own M address gets as far as `op_no_trust`.
    const fromItself = from.id === source.id && from.muxedId === undefined;
    return malformedUnless(!fromItself && amount > 0n && issues(source.id, asset));
  },
  apply({ from, asset, amount }, { state }) {
    const line = trustlineOf(state, from.id, asset);
    if (!(line.flags & TrustFlag.clawback)) fail('op_not_clawback_enabled');
    if (line.balance < amount) fail('op_underfunded');
    state.change(line, { balance: line.balance - amount });
    return SUCCESS;
  },
};
