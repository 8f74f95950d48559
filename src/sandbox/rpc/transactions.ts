import { readEnvelope } from '../core/envelope.js';
import type { TransactionRecord } from '../core/history.js';
import { isSoroban } from '../core/operation.js';
import { encodeResult } from '../core/results.js';
import { NO_HOST } from '../soroban/host-process.js';
import { refusalEventBytes } from './events.js';
import { metaOf } from './meta.js';
import {
  base64,
  decode,
  ErrorCode,
  type Method,
  readPaging,
  readParams,
  type RpcContext,
  RpcError,
  text,
  toid,
  windowFields,
  windowOf,
} from './protocol.js';

/** stellar-rpc leaves an empty list out. */
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

function detailsOf(context: RpcContext, record: TransactionRecord): object {
  const envelope = context.node.envelopeOf(record);
  const meta = metaOf(context, record, envelope);
  return {
    status: record.failure ? 'FAILED' : 'SUCCESS',
    txHash: record.hash,
    applicationOrder: record.order,
    feeBump: envelope.isFeeBump,
    envelopeXdr: base64(envelope.bytes),
    resultXdr: record.resultXdr,
    resultMetaXdr: base64(meta.bytes),
    diagnosticEventsXdr: unlessEmpty(meta.diagnostics.map(base64)),
    events: {
      transactionEventsXdr: unlessEmpty(meta.transactionEvents.map(base64)),
      contractEventsXdr: unlessEmpty(meta.operationEvents.map((events) => events.map(base64))),
    },
    ledger: record.ledger.sequence,
  };
}

export const sendTransaction: Method = ({ node }, params) => {
  const envelope = decode(readParams({ transaction: text }, params).transaction, readEnvelope);
  if (!envelope) throw new RpcError(ErrorCode.invalidParams, 'invalid_xdr');
  const admission = node.submit(envelope);
  const refusal = admission.status === 'ERROR' ? admission.result : undefined;
  const lacksHost = !node.soroban && envelope.tx.operations.some(isSoroban);
  const reason = refusal && (lacksHost ? NO_HOST : (refusal.inner ?? refusal).reason);
  return {
    errorResultXdr: refusal && base64(encodeResult(envelope, refusal)),
    diagnosticEventsXdr: reason && [base64(refusalEventBytes(reason))],
    status: admission.status,
    hash: envelope.hash,
    latestLedger: node.latest.sequence,
    latestLedgerCloseTime: String(node.latest.closeTime),
  };
};

/** `txHash` is the hash that was asked for, so a fee bump that is found by its inner hash does not show its own. */
export const getTransaction: Method = (context, params) => {
  const { hash } = readParams({ hash: text }, params);
  if (hash.length >> 1 !== 32)
    throw new RpcError(ErrorCode.invalidParams, `unexpected hash length (${hash.length})`);
  if (!/^[\da-f]{64}$/i.test(hash)) throw new RpcError(ErrorCode.invalidParams, 'incorrect hash: not hex');
  const window = windowOf(context);
  const record = context.node.history.transaction(hash.toLowerCase());
  const details =
    record && record.ledger.sequence >= window.oldest.sequence
      ? { ...detailsOf(context, record), createdAt: String(record.ledger.closeTime) }
      : { status: 'NOT_FOUND', applicationOrder: 0, feeBump: false, events: {}, ledger: 0, createdAt: '0' };
  return { ...windowFields(window), ...details, txHash: hash };
};

/**
 * Its cursor has two traps, as stellar-rpc's has: it is "0" for a cursor past the newest ledger, and it falls back
 * to the start of the newest ledger when all of that has been read already.
 */
export const getTransactions: Method = (context, params) => {
  const { oldest, latest } = windowOf(context);
  const { startLedger, cursor, limit } = readPaging(params, { oldest, latest });
  const after = cursor ? BigInt(cursor) : toid(startLedger, 0, 0);
  const first = Number(after >> 32n);
  if (first < oldest.sequence)
    throw new RpcError(ErrorCode.invalidParams, `database does not contain metadata for ledger: ${first}`);

  const found: TransactionRecord[] = [];
  let reached = 0n;
  for (let sequence = first; sequence <= latest.sequence && found.length < limit; sequence++) {
    const skipped = sequence === first ? Number(BigInt.asUintN(32, after) >> 12n) : 0;
    const all = context.node.history.ledger(sequence)?.transactions ?? [];
    const taken = all.slice(skipped, skipped + limit - found.length);
    found.push(...taken);
    reached = toid(sequence, taken.at(-1)?.order ?? 0, 1);
  }
  return {
    transactions: found.map((record) => ({
      ...detailsOf(context, record),
      createdAt: record.ledger.closeTime,
    })),
    latestLedger: latest.sequence,
    latestLedgerCloseTimestamp: latest.closeTime,
    oldestLedger: oldest.sequence,
    oldestLedgerCloseTimestamp: oldest.closeTime,
    cursor: String(reached),
  };
};
