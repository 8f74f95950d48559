/** The events of a transaction: those of a contract call, and those that CAP-67 gives classic operations. */
import { xdr } from '../../common/stellar.js';
import { type Asset, isIssuer, NATIVE } from '../core/assets.js';
import type { Envelope } from '../core/envelope.js';
import type { TransactionRecord } from '../core/history.js';
import { fromHex, type MuxedAccount } from '../core/keys.js';
import { NETWORK_ID, sha256 } from '../core/network.js';
import type { Operation } from '../core/operation.js';
import { accountBytes, assetBytes, int32, int64, list, NOTHING, optional, sized } from '../core/xdr-bytes.js';
import { assetName } from '../horizon/resources/values.js';
import type { LedgerNode } from '../ledger-node.js';
import type { RpcContext } from './protocol.js';

const ScVal = {
  error: 2,
  u64: 5,
  i128: 10,
  bytes: 13,
  string: 14,
  symbol: 15,
  map: 17,
  address: 18,
} as const;
const ScAddress = { account: 0, claimableBalance: 3 } as const;
const ENVELOPE_TYPE_CONTRACT_ID = 8;
const PREIMAGE_FROM_ASSET = 1;
/** The ScError of the type Value with the code InvalidInput. */
const INVALID_INPUT = int32(8, 2);
const EventType = { system: 0, contract: 1, diagnostic: 2 } as const;

/** Its parts are XDR. */
export interface ContractEvent {
  readonly type: keyof typeof EventType;
  readonly contractId: Buffer | undefined;
  readonly topics: readonly Buffer[];
  readonly data: Buffer;
}

export interface TransactionEvents {
  /** What was charged before any transaction ran. */
  readonly fee: ContractEvent | undefined;
  /** What a Soroban transaction got back after all had run, as a negative fee. */
  readonly refund: ContractEvent | undefined;
  /** A list for each operation; no list at all if the transaction failed. */
  readonly operations: readonly (readonly ContractEvent[])[];
}

/** An account, or a claimable balance. */
type Holder = MuxedAccount | { readonly balanceId: string };

const scVal = (type: keyof typeof ScVal, ...body: Uint8Array[]): Buffer =>
  Buffer.concat([int32(ScVal[type]), ...body]);
const symbol = (name: string): Buffer => scVal('symbol', sized(Buffer.from(name)));
const i128 = (amount: bigint): Buffer => scVal('i128', int64(amount >> 64n), int64(amount));
const u64 = (value: bigint): Buffer => scVal('u64', int64(BigInt.asIntN(64, value)));
const address = (holder: Holder): Buffer =>
  'id' in holder
    ? scVal('address', int32(ScAddress.account), accountBytes(holder.id))
    : scVal('address', int32(ScAddress.claimableBalance), fromHex(holder.balanceId));

/** The asset's token contract is the event's author, whether or not it has been deployed. */
function tokenEvent(asset: Asset, topics: Buffer[], data: Buffer): ContractEvent {
  const preimage = [int32(ENVELOPE_TYPE_CONTRACT_ID), NETWORK_ID, int32(PREIMAGE_FROM_ASSET)];
  return { type: 'contract', contractId: sha256(...preimage, assetBytes(asset)), topics, data };
}

const assetEvent = (name: string, holders: Holder[], asset: Asset, data: Buffer): ContractEvent =>
  tokenEvent(
    asset,
    [symbol(name), ...holders.map(address), scVal('string', sized(Buffer.from(assetName(asset))))],
    data,
  );

/** A muxed destination's id, or else the transaction's memo. */
function muxedIdOf(to: Holder, memo: xdr.Memo): Buffer | undefined {
  if (!('id' in to)) return undefined;
  if (to.muxedId !== undefined) return u64(to.muxedId);
  if (memo.type === 'memoNone') return undefined;
  if (memo.type === 'memoId') return u64(memo.id);
  return memo.type === 'memoText'
    ? scVal('string', sized(memo.text.bytes))
    : scVal('bytes', sized(memo.value.value));
}

/** An issuer does not transfer its own asset: it mints it, and what it is paid is burnt. */
function moved(from: Holder, to: Holder, asset: Asset, amount: bigint, memo: xdr.Memo): ContractEvent {
  const [fromIssuer, toIssuer] = [from, to].map((holder) => 'id' in holder && isIssuer(holder.id, asset));
  if (toIssuer && !fromIssuer) return assetEvent('burn', [from], asset, i128(amount));
  const muxedId = muxedIdOf(to, memo);
  const data = muxedId
    ? scVal('map', int32(1, 2), symbol('amount'), i128(amount), symbol('to_muxed_id'), muxedId)
    : i128(amount);
  return fromIssuer && !toIssuer
    ? assetEvent('mint', [to], asset, data)
    : assetEvent('transfer', [from, to], asset, data);
}

/** The balance is gone by now, but the operation that made it is the first in its history. */
function originOf(node: LedgerNode, balanceId: string): Operation<'create_claimable_balance'> {
  const first = node.history.involving(balanceId)?.operations;
  for (let at = 0, record = first?.at(0); record; record = first?.at(++at)) {
    const operation = node.envelopeOf(record.transaction).tx.operations[record.index];
    if (operation?.type === 'create_claimable_balance') return operation;
  }
  throw new Error(`history has lost the claimable balance ${balanceId}`);
}

function eventOf(
  node: LedgerNode,
  operation: Operation,
  outcome: xdr.OperationResultTr['value'] | undefined,
  memo: xdr.Memo,
): ContractEvent | undefined {
  const { source } = operation;
  switch (operation.type) {
    case 'create_account':
      return moved(source, { id: operation.destination }, NATIVE, operation.startingBalance, memo);
    case 'payment':
      return moved(source, operation.destination, operation.asset, operation.amount, memo);
    case 'path_payment_strict_receive':
    case 'path_payment_strict_send':
      return moved(source, operation.destination, operation.destAsset, operation.amount, memo);
    case 'account_merge':
      return outcome?.type === 'accountMergeSuccess'
        ? moved(source, operation.destination, NATIVE, outcome.value, memo)
        : undefined;
    case 'create_claimable_balance':
      return outcome?.type === 'createClaimableBalanceSuccess'
        ? moved(source, { balanceId: outcome.value.toXdr('hex') }, operation.asset, operation.amount, memo)
        : undefined;
    case 'claim_claimable_balance': {
      const { asset, amount } = originOf(node, operation.balanceId);
      return moved({ balanceId: operation.balanceId }, source, asset, amount, memo);
    }
    case 'clawback':
      return assetEvent('clawback', [operation.from], operation.asset, i128(operation.amount));
    case 'clawback_claimable_balance': {
      const { asset, amount } = originOf(node, operation.balanceId);
      return assetEvent('clawback', [{ balanceId: operation.balanceId }], asset, i128(amount));
    }
    default:
      return undefined;
  }
}

function outcomesOf({ resultXdr }: TransactionRecord): (xdr.OperationResultTr['value'] | undefined)[] {
  const { result: outer } = xdr.TransactionResult.fromXdr(resultXdr, 'base64');
  const result = outer.type === 'txFeeBumpInnerSuccess' ? outer.innerResultPair.result.result : outer;
  const results = result.type === 'txSuccess' ? result.results : [];
  return results.map((each) => (each.type === 'opInner' ? each.tr.value : undefined));
}

function readEvent(eventXdr: string): ContractEvent {
  const { type, contractId, body } = xdr.ContractEvent.fromXdr(eventXdr, 'base64');
  return {
    type: type.name,
    contractId: contractId ? Buffer.from(contractId.toXdr()) : undefined,
    topics: body.value.topics.map((topic) => Buffer.from(topic.toXdr())),
    data: Buffer.from(body.value.data.toXdr()),
  };
}

export function eventsOf(
  { node, classicEvents }: RpcContext,
  record: TransactionRecord,
  { feeSource, tx }: Envelope,
): TransactionEvents {
  const feeEvent = (amount: bigint): ContractEvent | undefined =>
    classicEvents && amount !== 0n
      ? tokenEvent(NATIVE, [symbol('fee'), address(feeSource)], i128(amount))
      : undefined;
  const refunded = record.contract?.refund ?? 0n;
  const fees = { fee: feeEvent(record.feeCharged + refunded), refund: feeEvent(-refunded) };
  if (record.failure) return { ...fees, operations: [] };
  if (record.contract) return { ...fees, operations: [record.contract.events.map(readEvent)] };
  if (!classicEvents) return { ...fees, operations: tx.operations.map(() => []) };
  const outcomes = outcomesOf(record);
  const operations = tx.operations.map((operation, index) => {
    const event = eventOf(node, operation, outcomes[index], tx.memo);
    return event ? [event] : [];
  });
  return { ...fees, operations };
}

export const eventBytes = ({ type, contractId, topics, data }: ContractEvent): Buffer =>
  Buffer.concat([NOTHING, optional(contractId), int32(EventType[type], 0), list(topics), data]);

/** A DiagnosticEvent that says in words why a transaction was refused. */
export function refusalEventBytes(reason: string): Buffer {
  const topics = [symbol('error'), scVal('error', INVALID_INPUT)];
  const data = scVal('string', sized(Buffer.from(reason)));
  const inSuccessfulCall = int32(0);
  return Buffer.concat([
    inSuccessfulCall,
    eventBytes({ type: 'diagnostic', contractId: undefined, topics, data }),
  ]);
}
