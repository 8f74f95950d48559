import { z } from 'zod';
import { xdr } from '../../common/stellar.js';
import { classicEntry } from '../core/ledger-entries.js';
import { NOTHING } from '../core/xdr-bytes.js';
import type { LedgerNode } from '../ledger-node.js';
import { visibleEntry } from '../soroban/entries.js';
import { base64, decode, ErrorCode, listOf, type Method, readParams, RpcError } from './protocol.js';

const MAX_KEYS = 200;

function findEntry({ state, soroban, latest }: LedgerNode, key: xdr.LedgerKey): object | undefined {
  const classic = classicEntry(state, key);
  if (classic)
    return {
      xdr: base64(classic.data),
      lastModifiedLedgerSeq: classic.lastModified,
      extXdr: base64(classic.ext),
    };
  const entry = soroban && visibleEntry(state, soroban.lifetimes, key.toXdr('base64'), latest.sequence);
  return (
    entry && {
      xdr: entry.data,
      lastModifiedLedgerSeq: entry.lastModified,
      liveUntilLedgerSeq: entry.liveUntil,
      extXdr: base64(NOTHING),
    }
  );
}

export const getLedgerEntries: Method = ({ node }, params) => {
  const { keys } = readParams({ keys: listOf(z.string()) }, params);
  const refuse = (message: string): never => {
    throw new RpcError(ErrorCode.invalidParams, message);
  };
  if (keys.length > MAX_KEYS) refuse(`key count (${keys.length}) exceeds maximum supported (${MAX_KEYS})`);
  // stellar-rpc hands the keys to stellar-core, which refuses these.
  if (keys.length === 0 || new Set(keys).size < keys.length)
    throw new RpcError(ErrorCode.internal, 'could not query captive core: no keys, or duplicate keys');
  const entries = keys.flatMap((text, index) => {
    const key =
      decode(text, (bytes) => xdr.LedgerKey.fromXdr(bytes)) ??
      refuse(`cannot unmarshal key value ${text} at index ${index}`);
    if (key.type === 'ttl') refuse('ledger ttl entries cannot be queried directly');
    const entry = findEntry(node, key);
    return entry ? [{ key: text, ...entry }] : [];
  });
  return { entries, latestLedger: node.latest.sequence };
};
