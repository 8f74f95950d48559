import { accountOf } from '../common/addresses.js';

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
