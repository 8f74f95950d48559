import { type Asset, isIssuer, isValidAsset } from '../assets.js';
import { fromHex } from '../keys.js';
import { sha256 } from '../network.js';
import { balanceIdOf } from '../operation.js';
import { holdsAt, isValidPredicate, withAbsoluteTimes } from '../predicates.js';
import type { OperationResult } from '../results.js';
import {
  type Account,
  AccountFlag,
  type ClaimableBalance,
  findTrustline,
  type State,
  TrustFlag,
} from '../state.js';
import { accountBytes, int32, int64 } from '../xdr-bytes.js';
import { credit, debit } from './balances.js';
import { releaseSponsorship, takeSponsorship } from './reserves.js';
import { fail, malformedUnless, type Rules } from './rules.js';

const ENVELOPE_TYPE_OP_ID = 6;

function canBeClawedBack(holder: Account, asset: Asset): boolean {
  if (isIssuer(holder.id, asset)) return Boolean(holder.flags & AccountFlag.clawback);
  return Boolean((findTrustline(holder, asset)?.flags ?? 0) & TrustFlag.clawback);
}

function removeBalance(state: State, balance: ClaimableBalance): OperationResult {
  releaseSponsorship(state, balance, balance.claimants.length);
  state.remove(state.claimableBalances, balance);
  return { code: 'op_success', balanceId: balance.id };
}

export const createClaimableBalance: Rules<'create_claimable_balance'> = {
  threshold: () => 'medium',
  check: ({ asset, amount, claimants }) =>
    malformedUnless(
      isValidAsset(asset) &&
        amount > 0n &&
        claimants.length > 0 &&
        new Set(claimants.map(({ destination }) => destination)).size === claimants.length &&
        claimants.every(({ predicate }) => isValidPredicate(predicate)),
    ),
  apply({ asset, amount, claimants }, { state, source, sponsorships, closeTime, tx, index }) {
    debit(state, source, asset, amount, ['op_no_trust', 'op_not_authorized']);
    // A claimable balance always has a sponsor, who holds one reserve for each claimant.
    const sponsor = sponsorships.get(source.id) ?? source.id;
    takeSponsorship(state, sponsor, claimants.length);
    const id = balanceIdOf(
      sha256(int32(ENVELOPE_TYPE_OP_ID), accountBytes(tx.source.id), int64(tx.sequence), int32(index)),
    );
    state.insert(state.claimableBalances, {
      id,
      asset,
      amount,
      claimants: claimants.map(({ destination, predicate }) => ({
        destination,
        predicate: withAbsoluteTimes(predicate, closeTime),
      })),
      clawbackEnabled: canBeClawedBack(source, asset),
      sponsor,
      lastModified: state.ledger,
    });
    return { code: 'op_success', body: fromHex(id), sponsor, balanceId: id };
  },
};

export const claimClaimableBalance: Rules<'claim_claimable_balance'> = {
  threshold: () => 'low',
  apply({ balanceId }, { state, source, closeTime }) {
    const balance = state.claimableBalances.get(balanceId) ?? fail('op_does_not_exist');
    const claimant = balance.claimants.find(({ destination }) => destination === source.id);
    if (!claimant || !holdsAt(claimant.predicate, closeTime)) fail('op_cannot_claim');
    credit(state, source.id, balance.asset, balance.amount);
    return removeBalance(state, balance);
  },
};

export const clawbackClaimableBalance: Rules<'clawback_claimable_balance'> = {
  threshold: () => 'medium',
  apply({ balanceId }, { state, source }) {
    const balance = state.claimableBalances.get(balanceId) ?? fail('op_does_not_exist');
    if (!isIssuer(source.id, balance.asset)) fail('op_no_issuer');
    if (!balance.clawbackEnabled) fail('op_not_clawback_enabled');
    return removeBalance(state, balance);
  },
};
