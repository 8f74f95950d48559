import { masterKey, sameSigner } from '../keys.js';
import type { Operation } from '../operation.js';
import type { OperationResult } from '../results.js';
import type { WeightedSigner } from '../signatures.js';
import { AccountFlag } from '../state.js';
import { removeSigner, reserveSubentry } from './reserves.js';
import { created, fail, isPrintable, type OperationContext, type Rules, SUCCESS } from './rules.js';

const ALL_FLAGS = 0xf;
const MAX_WEIGHT = 255;
const MAX_SIGNERS = 20;

const weightsOf = ({ masterWeight, low, medium, high }: Operation<'set_options'>): (number | null)[] => [
  masterWeight,
  low,
  medium,
  high,
];

function changedFlags(flags: number, clear: number, set: number): number {
  if (clear | set && flags & AccountFlag.immutable) fail('op_cant_change');
  const cleared = flags & ~clear;
  const changed = cleared | set;
  if (changed & AccountFlag.clawback && !(changed & AccountFlag.revocable))
    fail('op_auth_revocable_required');
  return changed;
}

function setSigner({ key, weight }: WeightedSigner, context: OperationContext): OperationResult {
  const { state, source } = context;
  const existing = source.signers.find((signer) => sameSigner(signer.key, key));
  if (weight === 0) {
    removeSigner(state, source, key);
  } else if (existing) {
    state.change(existing, { weight });
  } else {
    if (source.signers.length >= MAX_SIGNERS) fail('op_too_many_signers');
    const reserve = reserveSubentry(context);
    state.change(source, { signers: [...source.signers, { key, weight, ...reserve }] });
    return created(reserve.sponsor);
  }
  return SUCCESS;
}

export const setOptions: Rules<'set_options'> = {
  threshold: (operation) =>
    operation.signer || weightsOf(operation).some((weight) => weight !== null) ? 'high' : 'medium',
  check(operation) {
    const { source, signer, homeDomain } = operation;
    const [set, clear] = [operation.setFlags ?? 0, operation.clearFlags ?? 0];
    if ((set | clear) & ~ALL_FLAGS) return 'op_unknown_flag';
    if (set & clear) return 'op_bad_flags';
    if (weightsOf(operation).some((weight) => (weight ?? 0) > MAX_WEIGHT)) return 'op_threshold_out_of_range';
    if (signer) {
      const { key, weight } = signer;
      if (sameSigner(key, masterKey(source.id)) || weight > MAX_WEIGHT || key.payload === '')
        return 'op_bad_signer';
    }
    return isPrintable(homeDomain ?? '') ? undefined : 'op_invalid_home_domain';
  },
  apply(operation, context) {
    const { state, source } = context;
    const { inflationDestination, signer } = operation;
    if (inflationDestination && !state.accounts.has(inflationDestination)) fail('op_invalid_inflation');
    state.change(source, {
      inflationDestination: inflationDestination ?? source.inflationDestination,
      flags: changedFlags(source.flags, operation.clearFlags ?? 0, operation.setFlags ?? 0),
      homeDomain: operation.homeDomain ?? source.homeDomain,
      masterWeight: operation.masterWeight ?? source.masterWeight,
      low: operation.low ?? source.low,
      medium: operation.medium ?? source.medium,
      high: operation.high ?? source.high,
    });
    return signer ? setSigner(signer, context) : SUCCESS;
  },
};
