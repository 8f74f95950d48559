import type { History, LedgerRecord } from '../../core/history.js';
import { BASE_FEE, MAX_LEDGER_OPERATIONS } from '../../core/network.js';
import { countOperations } from './ledger.js';
import type { Fields } from './values.js';

const RECENT_LEDGERS = 5;
const PERCENTILES = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99];

function mostCommon(sorted: readonly bigint[]): bigint | undefined {
  const counts = new Map<bigint, number>();
  for (const fee of sorted) counts.set(fee, (counts.get(fee) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** With no transactions to go by, every figure is the base fee. */
export function distribution(fees: readonly bigint[]): Fields {
  const sorted = fees.toSorted((a, b) => Number(a - b));
  const show = (fee = BASE_FEE): string => String(fee);
  const percentiles = PERCENTILES.map(
    (p) => [`p${p}`, show(sorted[Math.ceil((p * sorted.length) / 100) - 1])] as const,
  );
  return {
    max: show(sorted.at(-1)),
    min: show(sorted[0]),
    mode: show(mostCommon(sorted)),
    ...Object.fromEntries(percentiles),
  };
}

export function renderFeeStats(history: History, latest: LedgerRecord): Fields {
  const ledgers = history.ledgers.slice(-RECENT_LEDGERS);
  const transactions = ledgers.flatMap((ledger) => ledger.transactions);
  const usage = countOperations(transactions) / (ledgers.length * MAX_LEDGER_OPERATIONS);
  return {
    last_ledger: String(latest.sequence),
    last_ledger_base_fee: String(BASE_FEE),
    ledger_capacity_usage: String(Math.round(usage * 100) / 100),
    fee_charged: distribution(transactions.map(({ feeCharged, size }) => feeCharged / BigInt(size))),
    max_fee: distribution(transactions.map(({ maxFee, size }) => maxFee / BigInt(size))),
  };
}
