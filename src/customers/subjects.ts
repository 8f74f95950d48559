import { describeMemo, parseMemo } from '../common/memo.js';
import { invalidField } from '../common/errors.js';

/** Longer than a ledger's text memo, since clients use UUIDs and this one never reaches a ledger. */
const MAX_TEXT_MEMO_LENGTH = 64;

/** A memo with no type is an id if it is all digits, and otherwise text. */
export function subjectUnderMemo(account: string, memo: string, memoType: string | undefined): string {
  const type = memoType ?? (/^\d+$/.test(memo) ? 'id' : 'text');
  if (type === 'text' && memo.length > MAX_TEXT_MEMO_LENGTH)
    throw invalidField('memo', `must have at most ${MAX_TEXT_MEMO_LENGTH} characters`);
  const parsed = type === 'text' ? null : parseMemo(memo, type, ['memo', 'memo_type']);
  const canonical = parsed ? describeMemo(parsed).value : memo;
  return type === 'id' ? `${account}:${canonical}` : `${account}:${type}:${canonical}`;
}
