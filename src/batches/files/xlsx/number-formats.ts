/** A workbook stores dates, percentages and money all as bare numbers. Only the format tells them apart. */
import type { NumberFormat } from '../sheet.js';
import { type Archive, decodeXml, unpacksTooFar } from './archive.js';

export const GENERAL: NumberFormat = { shows: 'number' };

/** Excel's own limits, rounded up. */
const MAX_STYLES = 70_000;
const MAX_CODE_LENGTH = 255;

/** The formats that a workbook uses by number, without defining them. Those past 26 are East Asian and Thai. */
function builtInCode(id: number): string {
  const within = (first: number, last: number): boolean => id >= first && id <= last;
  if ([1, 3, 5, 6, 37, 38, 41, 42].includes(id)) return '0';
  if ([2, 4, 7, 8, 39, 40, 43, 44].includes(id)) return '0.00';
  if (within(9, 10) || within(67, 68)) return '0%';
  if (id === 17) return 'mmm-yy';
  if (within(18, 21) || within(32, 33) || within(45, 47)) return 'h:mm';
  return within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81) ? 'yyyy-mm-dd' : 'General';
}

function currencyIn(code: string): string | undefined {
  const bracketed = /\[\$([^\]-]+)/.exec(code)?.[1];
  const literal = code.replace(/\[[^\]]*\]|[_*].|General/gi, '').replace(/["\\]/g, '');
  return bracketed ?? /[A-Z]{0,2}\p{Sc}|\p{L}{2,}/u.exec(literal)?.[0];
}

function formatOf(code: string): NumberFormat {
  // The first section is the one for positive numbers.
  const [positive = ''] = code.slice(0, MAX_CODE_LENGTH).split(';');
  const pattern = positive.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '');
  if (!/[0#]/.test(pattern.replace(/s\.0+/i, 's'))) {
    if (/d/i.test(pattern)) return { shows: 'day' };
    if (/[hs]/i.test(pattern)) return { shows: 'time' };
    if (/[ym]/i.test(pattern)) return { shows: 'month' };
  }
  if (pattern.includes('%')) return { shows: 'percent' };
  const digits = /[0#]*0(?:\.([0#?]*))?(?![0#,]|E[+-])/.exec(pattern);
  return {
    shows: 'number',
    currency: currencyIn(positive),
    width: /^0+$/.test(pattern) ? pattern.length : undefined,
    decimals: digits && !/E[+-]/i.test(pattern) ? (digits[1]?.length ?? 0) : undefined,
  };
}

/** The format of each cell style, by the style's index. */
export async function readNumberFormats(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  if (part === undefined) return [];
  const formats = new Map<number, NumberFormat>();
  const styles: NumberFormat[] = [];
  await archive.parse(part, {
    open(name, attributes, parent) {
      if (parent !== 'numFmts' && parent !== 'cellXfs') return;
      const { numFmtId = '0', formatCode = '' } = attributes();
      const id = Number(numFmtId);
      const format =
        name === 'numFmt' ? formatOf(decodeXml(formatCode)) : (formats.get(id) ?? formatOf(builtInCode(id)));
      formats.set(id, format);
      if (name === 'xf') styles.push(format);
      if (Math.max(styles.length, formats.size) > MAX_STYLES) throw unpacksTooFar();
    },
  });
  return styles;
}
