/** A row that adds up the others would pay the whole file a second time. */
import type { BatchRow } from './rows.js';
import type { Cell } from './sheet.js';

const WORDS = [
  '(?:sub|sous|grand)?-?tota(?:l|ls|les|le|li|ux|is|al|lt)|sum|suma|sumas|somme|soma|somat[oó]rio|somma',
  'summe|(?:gesamt|zwischen)(?:summe|betrag)?|insgesamt|razem|toplam|jumla|jumlah|kabuuan|celkem|tổng',
  '(?:ال)?(?:مجموع|[إا]جمال[يى])|جمع|итого|всего|сумма|разом|всього|усього|कुल|योग|মোট|ድምር|σύνολο',
  '[合总總小][计計]|합계|총계|รวม',
].join('|');
const QUALIFIERS = 'grand|gran|sub|sous|the|net|amount|g[eé]n[eé]ral|geral|final|الكلي|العام|cộng';
const HAS_LABEL = new RegExp(`(?<![\\p{L}\\d@.])(?:${WORDS})(?![\\p{L}\\d@])`, 'iu');
const IS_LABEL = new RegExp(
  `^\\W*(?:(?:${QUALIFIERS}) )?(?:${WORDS})(?: (?:${QUALIFIERS}))?[\\s:：=*.]*$`,
  'iu',
);
const MAX_LABEL_LENGTH = 60;

export const TOTAL_ROW = 'is a total of other rows, not a payment; delete the row';

/** "Total" and nothing else. As an id it is refused whatever its amount, since a total may be out of date. */
export const isTotalLabel = ({ text }: Cell): boolean =>
  text.length <= MAX_LABEL_LENGTH && IS_LABEL.test(text);

/** "Total for March", or a formula that sums a column. Only its amount can tell whether the row is a total. */
export const hintsAtTotal = ({ text, isColumnSum }: Cell): boolean =>
  isColumnSum === true || (text.length <= MAX_LABEL_LENGTH && HAS_LABEL.test(text));

/** Within 0.1%: the rows may have been rounded when they were saved, and their total apart from them. */
const isNear = (amount: bigint, sum: bigint): boolean =>
  sum > 0n && (amount > sum ? amount - sum : sum - amount) * 1000n <= sum;

/** The suspects that add up all other rows, those of their asset, or the run of rows above or below them. */
export function totalsAmong(rows: BatchRow[], isSuspect: (row: BatchRow) => boolean): BatchRow[] {
  const sumsByAsset = new Map<string | undefined, bigint>();
  const runs = [{ sum: 0n, count: 0 }];
  const suspects: BatchRow[] = [];
  for (const row of rows) {
    const run = runs[suspects.length];
    if (isSuspect(row)) {
      suspects.push(row);
      runs.push({ sum: 0n, count: 0 });
    } else if (run) {
      run.sum += row.amount;
      run.count += 1;
      sumsByAsset.set(row.asset, (sumsByAsset.get(row.asset) ?? 0n) + row.amount);
    }
  }
  const all = [...sumsByAsset.values()].reduce((sum, part) => sum + part, 0n);
  return suspects.filter(
    ({ amount, asset }, index) =>
      isNear(amount, all) ||
      isNear(amount, sumsByAsset.get(asset) ?? 0n) ||
      runs.slice(index, index + 2).some(({ sum, count }) => count > 1 && isNear(amount, sum)),
  );
}

/** The last row, if it is exactly the sum of three or more above it. It may be a payment all the same. */
export function unlabelledTotal(rows: BatchRow[]): BatchRow | undefined {
  const last = rows.at(-1);
  if (!last || rows.length <= 3) return undefined;
  return rows.reduce((sum, { amount }) => sum + amount, 0n) === 2n * last.amount ? last : undefined;
}
