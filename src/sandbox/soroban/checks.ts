/** What stellar-core refuses of a Soroban transaction without looking at the ledger. */
import type { xdr } from '../../common/stellar.js';
import { isValidAsset, readAsset } from '../core/assets.js';
import type { Transaction } from '../core/envelope.js';
import { readAccountId } from '../core/keys.js';
import { isSoroban, type Operation } from '../core/operation.js';
import { canTrust } from '../core/operations/trust.js';
import { type Declaration, isContractKey, isPersistentKey, type Resources } from './declaration.js';
import {
  BANDWIDTH,
  COMPUTE,
  type Lifetimes,
  MAX_KEY_BYTES,
  MAX_WASM_BYTES,
  MORE_STORAGE,
  STORAGE,
} from './settings.js';

const MAX_RESOURCE_FEE = 1n << 50n;

const LIMITS: readonly (readonly [keyof Resources, number])[] = [
  ['instructions', Number(COMPUTE.txMaxInstructions)],
  ['diskReadBytes', STORAGE.txMaxDiskReadBytes],
  ['writeBytes', STORAGE.txMaxWriteBytes],
  ['diskReadEntries', STORAGE.txMaxDiskReadEntries],
  ['writeEntries', STORAGE.txMaxWriteLedgerEntries],
  ['transactionBytes', BANDWIDTH.txMaxSizeBytes],
];

/** False when there is no telling what the transaction bids. */
export function hasReadableFee({ operations: [first], soroban }: Transaction): boolean {
  if (!first || !isSoroban(first)) return true;
  return soroban !== undefined && soroban.resourceFee >= 0n && soroban.resourceFee <= MAX_RESOURCE_FEE;
}

function isUsableKey(key: xdr.LedgerKey): boolean {
  if (key.type !== 'trustline') return key.type === 'account' || isContractKey(key);
  const { accountId, asset } = key.trustLine;
  return asset.type !== 'assetTypePoolShare' && canTrust(readAccountId(accountId), readAsset(asset));
}

function findFootprintFault({ footprint, toRestore }: Declaration): string | undefined {
  const keys = [...footprint.readOnly, ...footprint.readWrite];
  const { txMaxFootprintEntries: most } = MORE_STORAGE;
  if (keys.length > most) return `the footprint has ${keys.length} keys, and the limit is ${most}`;
  if (!keys.every(isUsableKey)) return 'the footprint has a key that no contract can use';
  const encoded = keys.map((key) => Buffer.from(key.toXdr()).toString('latin1'));
  if (encoded.some(({ length }) => length > MAX_KEY_BYTES))
    return `the footprint has a key of more than ${MAX_KEY_BYTES} bytes`;
  if (new Set(encoded).size < keys.length) return 'the footprint has a key twice';
  const restorable = toRestore.every((place, index) => {
    const key = footprint.readWrite[place];
    return key && isPersistentKey(key) && place > (toRestore[index - 1] ?? -1);
  });
  return restorable ? undefined : 'archivedSorobanEntries must list persistent read-write keys, in order';
}

/** Why the transaction gets `tx_soroban_invalid`, if it does. */
export function findSorobanFault(
  tx: Transaction,
  declaration: Declaration,
  paysOwnFee: boolean,
): string | undefined {
  const { resources, resourceFee, nonRefundableFee } = declaration;
  const [operation] = tx.operations;
  if (operation?.type === 'invoke_host_function') {
    const isMuxed = tx.source.muxedId !== undefined || operation.source.muxedId !== undefined;
    if (isMuxed || tx.memo.type !== 'memoNone') return 'a host function takes no memo and no muxed source';
  }
  for (const [name, limit] of LIMITS) {
    if (resources[name] > limit) return `${name} is ${resources[name]}, and the limit is ${limit}`;
  }
  if (paysOwnFee && resourceFee > tx.fee) return `resourceFee is above the whole fee of ${tx.fee}`;
  if (resourceFee < nonRefundableFee)
    return `resourceFee is below the ${nonRefundableFee} that the declared resources cost`;
  return findFootprintFault(declaration);
}

function isValidFunction(hostFunction: xdr.HostFunction): boolean {
  if (hostFunction.type === 'hostFunctionTypeUploadContractWasm')
    return hostFunction.wasm.length <= MAX_WASM_BYTES;
  if (hostFunction.type !== 'hostFunctionTypeCreateContract') return true;
  const preimage = hostFunction.createContract.contractIdPreimage;
  return preimage.type !== 'contractIdPreimageFromAsset' || isValidAsset(readAsset(preimage.fromAsset));
}

export function isWellFormed(
  operation: Operation,
  { footprint: { readOnly, readWrite } }: Declaration,
  { maxEntryTtl }: Lifetimes,
): boolean {
  switch (operation.type) {
    case 'invoke_host_function':
      return isValidFunction(operation.hostFunction);
    case 'extend_footprint_ttl':
      return readWrite.length === 0 && readOnly.every(isContractKey) && operation.extendTo < maxEntryTtl;
    default:
      return readOnly.length === 0 && readWrite.every(isPersistentKey);
  }
}
