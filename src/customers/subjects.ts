import { accountOf } from '../common/addresses.js';
import { describeMemo, parseMemo } from '../common/memo.js';
import { invalidField } from '../common/errors.js';

/** Longer than a ledger's text memo, since clients use UUIDs and this one never reaches a ledger. */
const MAX_TEXT_MEMO_LENGTH = 64;

/**
 * A subject is a SEP-10 one (`G…`, `G…:<id>`, `M…`), or `G…:text:<memo>` or `G…:hash:<memo>` for a customer
 * under one of SEP-12's older memo types, which no token can name.
 */
export function partsOf(subject: string): { account: string; memo?: string; memo_type?: string } {
  const [account = '', second, ...rest] = subject.split(':');
  if (second === undefined) return { account };
  return rest.length === 0
    ? { account, memo: second, memo_type: 'id' }
    : { account, memo: rest.join(':'), memo_type: second };
}

export const baseAccountOf = (subject: string): string => accountOf(partsOf(subject).account);

/** A memo with no type is an id if it is all digits, and otherwise text. */
export function subjectUnderMemo(account: string, memo: string, memoType: string | undefined): string {
  const type = memoType ?? (/^\d+$/.test(memo) ? 'id' : 'text');
  if (type === 'text' && memo.length > MAX_TEXT_MEMO_LENGTH)
    throw invalidField('memo', `must have at most ${MAX_TEXT_MEMO_LENGTH} characters`);
  const parsed = type === 'text' ? null : parseMemo(memo, type, ['memo', 'memo_type']);
  const canonical = parsed ? describeMemo(parsed).value : memo;
  return type === 'id' ? `${account}:${canonical}` : `${account}:${type}:${canonical}`;
}
