/** Amounts are bigint stroops everywhere; text exists only at the edges. */

export const STROOPS_PER_UNIT = 10_000_000n;
export const DECIMALS = 7;
/** The ledger stores amounts as signed 64-bit integers. */
export const MAX_STROOPS = 2n ** 63n - 1n;

/** Says why a text is no amount. The message reads on from the field's name. */
export class AmountError extends Error {}

/** Reads a plain decimal such as "12.5". Zero is an amount; callers that need more check for it. */
export function parseAmount(text: string): bigint {
  if (text.startsWith('-')) throw new AmountError('must not be negative');
  const match = /^(\d{1,40})(?:\.(\d{1,40}))?$/.exec(text);
  if (!match) throw new AmountError('must be a plain decimal number, such as 12.50');
  const [, whole = '', fraction = ''] = match;
  if (/[1-9]/.test(fraction.slice(DECIMALS))) throw new AmountError('must have at most 7 decimal places');
  const stroops = BigInt(whole + fraction.slice(0, DECIMALS).padEnd(DECIMALS, '0'));
  if (stroops > MAX_STROOPS) throw new AmountError(`must be at most ${formatAmount(MAX_STROOPS)}`);
  return stroops;
}

/** Writes an amount as the ledger does, with seven decimals. */
export function formatAmount(stroops: bigint): string {
  const digits = (stroops < 0n ? -stroops : stroops).toString().padStart(DECIMALS + 1, '0');
  return `${stroops < 0n ? '-' : ''}${digits.slice(0, -DECIMALS)}.${digits.slice(-DECIMALS)}`;
}

/** Writes an amount for people: no trailing zeros. */
export function formatShortAmount(stroops: bigint): string {
  return formatAmount(stroops).replace(/\.?0+$/, '');
}

export const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);
