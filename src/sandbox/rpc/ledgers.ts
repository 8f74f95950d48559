import { encodeHeader } from '../core/header.js';
import type { LedgerRecord } from '../core/history.js';
import { fromHex } from '../core/keys.js';
import { PROTOCOL_VERSION } from '../core/network.js';
import { int32, list, NOTHING } from '../core/xdr-bytes.js';
import { metaOf } from './meta.js';
import {
  base64,
  ErrorCode,
  fromBase64,
  type Method,
  readPaging,
  type RpcContext,
  RpcError,
  windowOf,
} from './protocol.js';

/** A LedgerHeaderHistoryEntry. */
const headerEntry = (ledger: LedgerRecord): Buffer =>
  Buffer.concat([fromHex(ledger.hash), encodeHeader(ledger), NOTHING]);

/** A LedgerCloseMeta of version 0, the one whose transaction set is a plain list. */
function closeMeta(context: RpcContext, ledger: LedgerRecord): Buffer {
  const applied = ledger.transactions.map((record) => ({
    record,
    envelope: context.node.envelopeOf(record),
  }));
  const [noFeeChanges, noUpgrades, noConsensusMessages] = [NOTHING, NOTHING, NOTHING];
  return Buffer.concat([
    int32(0),
    headerEntry(ledger),
    fromHex(ledger.previousHash),
    list(applied.map(({ envelope }) => envelope.bytes)),
    list(
      applied.map(({ record, envelope }) =>
        Buffer.concat([
          fromHex(record.hash),
          fromBase64(record.resultXdr),
          noFeeChanges,
          metaOf(context, record, envelope).bytes,
        ]),
      ),
    ),
    noUpgrades,
    noConsensusMessages,
  ]);
}

export const getLatestLedger: Method = (context) => {
  const { latest } = context.node;
  return {
    id: latest.hash,
    protocolVersion: PROTOCOL_VERSION,
    sequence: latest.sequence,
    closeTime: String(latest.closeTime),
    headerXdr: base64(encodeHeader(latest)),
    metadataXdr: base64(closeMeta(context, latest)),
  };
};

export const getLedgers: Method = (context, params) => {
  const { oldest, latest } = windowOf(context);
  const { startLedger, cursor, limit } = readPaging(params, { oldest, latest });
  const start = cursor ? Number(cursor) + 1 : startLedger;
  if (start < oldest.sequence || start > latest.sequence) {
    const message = `cursor ('${cursor}') must be between the oldest ledger: ${oldest.sequence} and the latest ledger: ${latest.sequence} for this rpc instance`;
    throw new RpcError(ErrorCode.invalidParams, message);
  }
  const ledgers = Array.from(
    { length: limit },
    (_, at) => context.node.history.ledger(start + at) ?? [],
  ).flat();
  return {
    ledgers: ledgers.map((ledger) => ({
      hash: ledger.hash,
      sequence: ledger.sequence,
      ledgerCloseTime: String(ledger.closeTime),
      headerXdr: base64(headerEntry(ledger)),
      metadataXdr: base64(closeMeta(context, ledger)),
    })),
    latestLedger: latest.sequence,
    latestLedgerCloseTime: latest.closeTime,
    oldestLedger: oldest.sequence,
    oldestLedgerCloseTime: oldest.closeTime,
    cursor: String(start + ledgers.length - 1),
  };
};
