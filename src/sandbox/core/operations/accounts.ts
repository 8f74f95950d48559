import { larger } from '../../../common/amount.js';
import { NATIVE } from '../assets.js';
import { startingSequence } from '../network.js';
import { AccountFlag, newAccount } from '../state.js';
import { int64 } from '../xdr-bytes.js';
import { credit, debit } from './balances.js';
import {
  ACCOUNT_RESERVES,
  releaseSponsorship,
  removeSigner,
  requireReserves,
  reserveSubentry,
  takeSponsorship,
} from './reserves.js';
import { created, fail, isPrintable, malformedUnless, type Rules, SUCCESS } from './rules.js';

export const createAccount: Rules<'create_account'> = {
  threshold: () => 'medium',
  check: ({ source, destination, startingBalance }) =>
    malformedUnless(startingBalance >= 0n && destination !== source.id),
  apply({ destination, startingBalance }, { state, source, sponsorships }) {
    if (state.accounts.has(destination)) fail('op_already_exists');
    const account = newAccount(destination, startingBalance, startingSequence(state.ledger), state.ledger);
    const sponsor = sponsorships.get(destination);
    if (sponsor) {
      takeSponsorship(state, sponsor, ACCOUNT_RESERVES, account);
      state.change(account, { sponsor });
    } else {
      requireReserves(account, 0);
    }
    debit(state, source, NATIVE, startingBalance);
    state.insert(state.accounts, account);
    return created(sponsor);
  },
};

export const accountMerge: Rules<'account_merge'> = {
  threshold: () => 'high',
  check: ({ source, destination }) => malformedUnless(source.id !== destination.id),
  apply({ destination }, { state, source, sponsorships, sequences }) {
    if (!state.accounts.has(destination.id)) fail('op_no_account');
    if (source.flags & AccountFlag.immutable) fail('op_immutable_set');
    if (source.trustlines.length + source.data.length > 0) fail('op_has_sub_entries');
    // Were the account created again, its old transactions must not become valid a second time.
    const highestSequence = larger(source.sequence, sequences.get(source.id) ?? 0n);
    if (highestSequence >= startingSequence(state.ledger)) fail('op_seq_num_too_far');
    if (source.sponsoring > 0 || [...sponsorships.values()].includes(source.id)) fail('op_is_sponsor');

    for (const { key } of source.signers) removeSigner(state, source, key);
    credit(state, destination.id, NATIVE, source.balance);
    releaseSponsorship(state, source, ACCOUNT_RESERVES);
    state.remove(state.accounts, source);
    return { code: 'op_success', body: int64(source.balance) };
  },
};

export const isValidDataName = (name: string): boolean => name !== '' && isPrintable(name);

export const manageData: Rules<'manage_data'> = {
  threshold: () => 'medium',
  check: ({ name }) => (isValidDataName(name) ? undefined : 'op_data_invalid_name'),
  apply({ name, value }, context) {
    const { state, source } = context;
    const entry = source.data.find((candidate) => candidate.name === name);
    if (!entry) {
      if (value === null) fail('op_data_name_not_found');
      const reserve = reserveSubentry(context);
      state.change(source, { data: [...source.data, { name, value, ...reserve }] });
      return created(reserve.sponsor);
    }
    if (value !== null) {
      state.change(entry, { value });
    } else {
      releaseSponsorship(state, entry, 1, source);
      state.change(source, { data: source.data.filter((other) => other !== entry) });
    }
    return SUCCESS;
  },
};

export const bumpSequence: Rules<'bump_sequence'> = {
  threshold: () => 'low',
  check: ({ bumpTo }) => (bumpTo < 0n ? 'op_bad_seq' : undefined),
  apply({ bumpTo }, { state, source, closeTime }) {
    const sequence = larger(source.sequence, bumpTo);
    state.change(source, { sequence, sequenceLedger: state.ledger, sequenceTime: closeTime });
    return SUCCESS;
  },
};
