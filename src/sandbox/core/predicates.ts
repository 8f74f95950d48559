import type { xdr } from '../../common/stellar.js';
import { MAX_STROOPS, smaller } from '../../common/amount.js';

/** When a claimant may take a claimable balance. */
export type Predicate =
  | { readonly type: 'unconditional' }
  | { readonly type: 'and' | 'or' | 'not'; readonly terms: readonly Predicate[] }
  | { readonly type: 'abs_before' | 'rel_before'; readonly seconds: bigint };

const MAX_DEPTH = 4;

export function readPredicate(predicate: xdr.ClaimPredicate): Predicate {
  switch (predicate.type) {
    case 'claimPredicateUnconditional':
      return { type: 'unconditional' };
    case 'claimPredicateAnd':
      return { type: 'and', terms: predicate.andPredicates.map(readPredicate) };
    case 'claimPredicateOr':
      return { type: 'or', terms: predicate.orPredicates.map(readPredicate) };
    case 'claimPredicateNot':
      return { type: 'not', terms: predicate.notPredicate ? [readPredicate(predicate.notPredicate)] : [] };
    case 'claimPredicateBeforeAbsoluteTime':
      return { type: 'abs_before', seconds: predicate.absBefore };
    case 'claimPredicateBeforeRelativeTime':
      return { type: 'rel_before', seconds: predicate.relBefore };
  }
}

export function isValidPredicate(predicate: Predicate, depth = 1): boolean {
  if (depth > MAX_DEPTH) return false;
  if ('seconds' in predicate) return predicate.seconds >= 0n;
  if (predicate.type === 'unconditional') return true;
  return (
    predicate.terms.length === (predicate.type === 'not' ? 1 : 2) &&
    predicate.terms.every((term) => isValidPredicate(term, depth + 1))
  );
}

/** Relative times start when the balance is created, and are stored as absolute ones. */
export function withAbsoluteTimes(predicate: Predicate, now: bigint): Predicate {
  if (predicate.type === 'rel_before') {
    return { type: 'abs_before', seconds: smaller(now + predicate.seconds, MAX_STROOPS) };
  }
  if (!('terms' in predicate)) return predicate;
  return { type: predicate.type, terms: predicate.terms.map((term) => withAbsoluteTimes(term, now)) };
}

/** Takes a stored predicate, whose times are all absolute. */
export function holdsAt(predicate: Predicate, now: bigint): boolean {
  if ('seconds' in predicate) return now < predicate.seconds;
  if (predicate.type === 'unconditional') return true;
  const holds = (term: Predicate): boolean => holdsAt(term, now);
  if (predicate.type === 'and') return predicate.terms.every(holds);
  return predicate.type === 'or' ? predicate.terms.some(holds) : !predicate.terms.some(holds);
}
