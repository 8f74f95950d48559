import { extractBaseAddress } from '../common/stellar.js';

/** Who a SEP-10 token speaks for. */
export interface Identity {
  /** `G…`, `G…:memo` or `M…`. Records belong to the whole subject. */
  subject: string;
  /** The `G…` or `M…` address, as the client gave it. */
  account: string;
  /** The `G…` account whose signers proved the identity. */
  baseAccount: string;
  /** The memo of a `G…:memo` subject, in canonical decimal. A muxed account's id is not a memo. */
  memo: string | null;
  clientDomain: string | null;
}

export function identityOf(account: string, memo: string | null, clientDomain: string | null): Identity {
  return {
    subject: memo === null ? account : `${account}:${memo}`,
    account,
    baseAccount: account.startsWith('M') ? extractBaseAddress(account) : account,
    memo,
    clientDomain,
  };
}
