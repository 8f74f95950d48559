/** The network's limits and prices for Soroban. docs/sandbox.md says where the figures come from. */
import { StartError } from '../../common/errors.js';
import { xdr } from '../../common/stellar.js';
import { type CostModel, INSTRUCTION_COSTS, MEMORY_COSTS } from './cost-models.js';

/** In ledgers. They are the only settings that a sandbox may change. */
export interface Lifetimes {
  /** How long a new or restored persistent entry lives. */
  readonly minPersistentTtl: number;
  /** How far ahead any entry's life may reach. */
  readonly maxEntryTtl: number;
}

const PUBLIC_LIFETIMES: Lifetimes = { minPersistentTtl: 2_073_600, maxEntryTtl: 3_110_400 };
const MIN_TEMPORARY_TTL = 17_280;
/** The least `minPersistentTtl` that stellar-core takes. */
export const SHORTEST_TTL = 10;
export const LONGEST_TTL = 100_000_000;

/** What is not given is as on the public network, as far as the other setting allows. */
export function chooseLifetimes(wanted: Partial<Lifetimes>): Lifetimes {
  for (const name of ['minPersistentTtl', 'maxEntryTtl'] as const) {
    const ttl = wanted[name];
    if (ttl !== undefined && !(Number.isInteger(ttl) && ttl >= SHORTEST_TTL && ttl <= LONGEST_TTL))
      throw new StartError(
        `${name} must be a whole number from ${SHORTEST_TTL} to ${LONGEST_TTL}, not ${ttl}.`,
      );
  }
  const { maxEntryTtl = PUBLIC_LIFETIMES.maxEntryTtl } = wanted;
  const { minPersistentTtl = Math.min(PUBLIC_LIFETIMES.minPersistentTtl, maxEntryTtl - 1) } = wanted;
  if (minPersistentTtl >= maxEntryTtl)
    throw new StartError(
      `minPersistentTtl (${minPersistentTtl}) must be below maxEntryTtl (${maxEntryTtl}).`,
    );
  return { minPersistentTtl, maxEntryTtl };
}

export const MAX_WASM_BYTES = 131_072;
export const MAX_KEY_BYTES = 250;
const MAX_DATA_ENTRY_BYTES = 65_536;

export const COMPUTE = new xdr.ConfigSettingContractComputeV0({
  ledgerMaxInstructions: 580_000_000n,
  txMaxInstructions: 400_000_000n,
  feeRatePerInstructionsIncrement: 7n,
  txMemoryLimit: 41_943_040,
});

export const STORAGE = new xdr.ConfigSettingContractLedgerCostV0({
  ledgerMaxDiskReadEntries: 1000,
  ledgerMaxDiskReadBytes: 400_000,
  ledgerMaxWriteLedgerEntries: 1000,
  ledgerMaxWriteBytes: 286_720,
  txMaxDiskReadEntries: 200,
  txMaxDiskReadBytes: 200_000,
  txMaxWriteLedgerEntries: 200,
  txMaxWriteBytes: 132_096,
  feeDiskReadLedgerEntry: 1563n,
  feeWriteLedgerEntry: 2500n,
  feeDiskRead1Kb: 447n,
  sorobanStateTargetSizeBytes: 4_000_000_000n,
  rentFee1KbSorobanStateSizeLow: -17_000n,
  rentFee1KbSorobanStateSizeHigh: 10_000n,
  sorobanStateRentFeeGrowthFactor: 5000,
});

export const MORE_STORAGE = new xdr.ConfigSettingContractLedgerCostExtV0({
  txMaxFootprintEntries: 400,
  feeWrite1Kb: 875n,
});

export const HISTORY = new xdr.ConfigSettingContractHistoricalDataV0({ feeHistorical1Kb: 4059n });

export const BANDWIDTH = new xdr.ConfigSettingContractBandwidthV0({
  ledgerMaxTxsSizeBytes: 266_240,
  txMaxSizeBytes: 132_096,
  feeTxSize1Kb: 406n,
});

export const LANES = new xdr.ConfigSettingContractExecutionLanesV0({ ledgerMaxTxCount: 2000 });

const costEntries = ({ constant, linear }: CostModel): xdr.ContractCostParamEntry[] =>
  constant.map(
    (term, index) =>
      new xdr.ContractCostParamEntry({
        ext: xdr.ExtensionPoint.v0(),
        constTerm: BigInt(term),
        linearTerm: BigInt(linear[index] ?? 0),
      }),
  );

/** The settings as ledger entries, which is how the host and RPC's clients read them. */
export function settingEntries({ minPersistentTtl, maxEntryTtl }: Lifetimes): xdr.ConfigSettingEntry[] {
  const Setting = xdr.ConfigSettingEntry;
  const events = { txMaxContractEventsSizeBytes: 16_384, feeContractEvents1Kb: 5000n };
  const archival = new xdr.StateArchivalSettings({
    maxEntryTtl,
    minPersistentTtl,
    minTemporaryTtl: Math.min(MIN_TEMPORARY_TTL, minPersistentTtl),
    persistentRentRateDenominator: 1215n,
    tempRentRateDenominator: 2430n,
    maxEntriesToArchive: 1000,
    liveSorobanStateSizeWindowSampleSize: 1,
    liveSorobanStateSizeWindowSamplePeriod: 64,
    evictionScanSize: 500_000,
    startingEvictionScanLevel: 7,
  });
  return [
    Setting.configSettingContractMaxSizeBytes(MAX_WASM_BYTES),
    Setting.configSettingContractComputeV0(COMPUTE),
    Setting.configSettingContractLedgerCostV0(STORAGE),
    Setting.configSettingContractHistoricalDataV0(HISTORY),
    Setting.configSettingContractEventsV0(new xdr.ConfigSettingContractEventsV0(events)),
    Setting.configSettingContractBandwidthV0(BANDWIDTH),
    Setting.configSettingContractCostParamsCpuInstructions(costEntries(INSTRUCTION_COSTS)),
    Setting.configSettingContractCostParamsMemoryBytes(costEntries(MEMORY_COSTS)),
    Setting.configSettingContractDataKeySizeBytes(MAX_KEY_BYTES),
    Setting.configSettingContractDataEntrySizeBytes(MAX_DATA_ENTRY_BYTES),
    Setting.configSettingStateArchival(archival),
    Setting.configSettingContractExecutionLanes(LANES),
    // Rent rises with the size of all live state, from a floor that a sandbox never leaves.
    Setting.configSettingLiveSorobanStateSizeWindow([0n]),
    Setting.configSettingContractLedgerCostExtV0(MORE_STORAGE),
  ];
}
