/** Where Stellar RPC meets the Soroban host. All XDR here is in base64. */
import type { xdr } from '../../common/stellar.js';
import type { TransactionRecord } from '../core/history.js';
import type { LedgerNode } from '../ledger-node.js';

export interface ContractEntry {
  /** A LedgerEntryData. */
  readonly data: string;
  readonly lastModified: number;
  /** Zero once it is archived. */
  readonly liveUntil?: number;
}

export interface ContractOutcome {
  /** ContractEvents; none if it failed. */
  readonly events: readonly string[];
  /** DiagnosticEvents. */
  readonly diagnostics: readonly string[];
  /** An ScVal. */
  readonly returnValue?: string;
  /** The part of the fee charged that paid for resources. */
  readonly resourceFee: bigint;
}

/** Contract data, contract code or a network setting. A node without a host has none. */
export const contractEntry: (node: LedgerNode, key: xdr.LedgerKey) => ContractEntry | undefined = () =>
  undefined;

/** Nothing for a classic transaction. */
export const contractOutcome: (record: TransactionRecord) => ContractOutcome | undefined = () => undefined;
