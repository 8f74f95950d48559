import { isUtf8 } from 'node:buffer';
import { analyse } from 'chardet';
import iconv from 'iconv-lite';

const SAMPLE_BYTES = 16_384;
/** chardet's confidence in an encoding that it only cannot rule out. */
const MERELY_POSSIBLE = 10;

/** UTF-32's mark starts as UTF-16's does, so it comes first. */
const MARKS = {
  'utf-32le': 'fffe0000',
  'utf-32be': '0000feff',
  'utf-8': 'efbbbf',
  'utf-16le': 'fffe',
  'utf-16be': 'feff',
};

/** What Excel writes as CSV, CSV (Macintosh) and CSV (MS-DOS) in the West. chardet knows only the first. */
const WESTERN_PAGES = ['windows-1252', 'macintosh', 'cp850'] as const;
const WESTERN_TEXT =
  /[áàâãäåçéèêëíîïñóôõöøúùûüßœ€£¿¡º\u00a0]|(?<![a-z])[ÁÀÇÉÍÑÓÖÚÜ]|’(?=\w)|[“”–—](?![a-z])/g;
const OTHER_LATIN_PAGES = /^(windows-125[04]|ISO-8859-[29])$/;
/** What spreadsheets write in other scripts. */
const OTHER_SCRIPTS = /^(windows-(125[1356]|874)|Shift_JIS|GB18030|Big5|EUC-KR)$/;

export interface Encoding {
  name: string;
  isGuess: boolean;
}

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

/** Digits and separators are ASCII, so every other byte of such a file is zero. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, SAMPLE_BYTES);
  const zerosAt = (parity: number): number =>
    start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > start.length / 8) return 'utf-16le';
  return zerosAt(0) > start.length / 8 ? 'utf-16be' : undefined;
}

function guessCodePage(bytes: Buffer): string {
  let first = 0;
  while (first < bytes.length && (bytes[first] ?? 0) < 0x80) first += 1;
  const sample = bytes.subarray(Math.max(0, first - 100), first + SAMPLE_BYTES);
  const raw = sample.toString('latin1');
  const highBytes = count(raw, /[\x80-\xff]/g);

  const asUtf8 = sample.toString();
  if (count(asUtf8, /[\x80-\ufffc]/g) > 2 * count(asUtf8, /\ufffd/g)) return 'utf-8';

  // Ids, amounts and English headers would drown out the few words that tell.
  const words = raw.match(/[a-z]*[\x80-\xff][ a-z\x80-\xff]*/gi) ?? [];
  const likely = analyse(Buffer.from(words.join(' '), 'latin1'))
    .filter(({ confidence }) => confidence > MERELY_POSSIBLE)
    .map(({ name }): string => name)
    .filter((name) => iconv.encodingExists(name));
  // Accents stand alone or in pairs among plain letters, whereas another script fills whole words.
  if (count(raw, /[\x80-\xff](?=[\x80-\xff]{2})/g) > highBytes / 4) {
    // A few words of Japanese or Arabic tell chardet nothing. Arabic letters all lie above this range.
    const fallback = count(raw, /[\x81-\x9f]/g) > highBytes / 4 ? 'Shift_JIS' : 'windows-1256';
    return likely.find((name) => OTHER_SCRIPTS.test(name)) ?? fallback;
  }
  const scores = WESTERN_PAGES.map((name) => count(iconv.decode(sample, name), WESTERN_TEXT));
  const best = Math.max(...scores);
  if (best < highBytes * 0.8 && OTHER_LATIN_PAGES.test(likely[0] ?? '')) return likely[0] ?? '';
  return WESTERN_PAGES[scores.indexOf(best)] ?? WESTERN_PAGES[0];
}

export function encodingOf(bytes: Buffer): Encoding {
  const start = bytes.toString('hex', 0, 4);
  const known =
    Object.entries(MARKS).find(([, mark]) => start.startsWith(mark))?.[0] ??
    unmarkedUtf16(bytes) ??
    (isUtf8(bytes) ? 'utf-8' : undefined);
  const name = known ?? guessCodePage(bytes);
  return { name, isGuess: !name.startsWith('utf') };
}
