import { StrKey } from '../common/stellar.js';
import type { Identity } from '../auth/identity.js';
import { baseAccountOf } from '../auth/subjects.js';
import { isAccountId, isMuxed } from '../common/addresses.js';
import { invalidField, Refusal } from '../common/errors.js';
import type { CustomerStore } from './store.js';
import { subjectUnderMemo } from './subjects.js';
import type { CustomerRef, Purpose, TransferHooks } from './types.js';

/** The SEP-12 parameters that choose a customer. With none, it is the caller. */
export interface Selector {
  id?: string;
  account?: string;
  memo?: string;
  memoType?: string;
  type?: string;
  transactionId?: string;
}

export interface Target {
  subject: string;
  purpose: Purpose;
}

/** Who may read and change a customer or a file: its whole subject, and a bare `G…` under its own memos. */
export const manages = (caller: string, subject: string): boolean =>
  subject === caller || (isAccountId(caller) && subject.startsWith(`${caller}:`));

/** The same answer whether the customer is missing or someone else's. */
export const noSuchCustomer = (field: string): Refusal =>
  new Refusal('not_found', 'CUSTOMER_NOT_FOUND', `${field} names no customer of yours`);

const notTheCaller = (field: string): Refusal =>
  new Refusal('forbidden', 'NOT_THE_CALLER', `${field} does not match the SEP-10 token`);

const muxedIdOf = (address: string): string =>
  Buffer.from(StrKey.decodeMed25519PublicKey(address)).readBigUInt64BE(32).toString();

function subjectOfMemo(caller: Identity, memo: string, memoType: string | undefined): string {
  const ownId = isMuxed(caller.account) ? muxedIdOf(caller.account) : caller.memo;
  if (ownId === null) return subjectUnderMemo(caller.account, memo, memoType);
  if (!/^\d{1,20}$/.test(memo) || BigInt(memo) !== BigInt(ownId)) throw notTheCaller('memo');
  return caller.subject;
}

/** The subject behind a reference; `null` for an id that is unknown or of another base account. */
export async function subjectOfRef(store: CustomerStore, ref: CustomerRef): Promise<string | null> {
  if ('subject' in ref) return ref.subject;
  const subject = await store.subjectOf(ref.id);
  return subject !== null && baseAccountOf(subject) === baseAccountOf(ref.namedBy) ? subject : null;
}

/** Every SEP-12 request finds its customer here. All the parameters given must agree. */
export async function findTarget(
  { store, transferOf }: { store: CustomerStore; transferOf: TransferHooks['transferOf'] },
  caller: Identity,
  { id, account, memo, memoType, type, transactionId }: Selector,
): Promise<Target> {
  if (account !== undefined && account !== caller.account && account !== caller.subject)
    throw notTheCaller('account');

  const named = new Map<string, string | null>();
  let purpose: Purpose = { type, amount: null };
  if (memo !== undefined) named.set('memo', subjectOfMemo(caller, memo, memoType));
  if (id !== undefined) named.set('id', await store.subjectOf(id));
  if (transactionId !== undefined) {
    const transfer = await transferOf(caller.subject, transactionId, type);
    if (!transfer)
      throw new Refusal('not_found', 'TRANSACTION_NOT_FOUND', 'transaction_id names no transaction of yours');
    named.set('transaction_id', await subjectOfRef(store, transfer.customer));
    purpose = { type: transfer.type, amount: transfer.amount, transactionId };
  }

  let chosen: { field: string; subject: string } | undefined;
  for (const [field, subject] of named) {
    if (subject === null || !manages(caller.subject, subject)) throw noSuchCustomer(field);
    if (chosen && chosen.subject !== subject)
      throw invalidField(field, `names another customer than ${chosen.field} does`);
    chosen = { field, subject };
  }
  return { subject: chosen?.subject ?? caller.subject, purpose };
}
