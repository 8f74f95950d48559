import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import toml from 'toml';
import type { z } from 'zod';
import { messageOf, StartError } from '../common/errors.js';
import { check } from '../common/validation.js';

const MAX_FILE_BYTES = 1024 * 1024;

/** Western accents stand alone or in pairs. Runs like these are another code page, or a part saved as UTF-8. */
const NOT_WESTERN = /[\x80-\xff]{3}|[\xa1-\xdf][\x80-\xbf]/;
/** What a word processor or a web page puts in place of a space or a quotation mark. */
const TYPOGRAPHY = /[\u00a0\u202f\u200b“”„‘’]/;

/** Windows editors write UTF-16, with or without a mark, and Windows-1252. */
function decode(bytes: Buffer, file: string): string {
  if (bytes[1] === 0 || (bytes[0] === 0xff && bytes[1] === 0xfe)) return iconv.decode(bytes, 'utf-16le');
  if (bytes[0] === 0 || (bytes[0] === 0xfe && bytes[1] === 0xff)) return iconv.decode(bytes, 'utf-16be');
  if (isUtf8(bytes)) return iconv.decode(bytes, 'utf-8');
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const index = lines.findIndex((line) => !/^\s*#/.test(line) && NOT_WESTERN.test(line));
  if (index < 0) return iconv.decode(bytes, 'windows-1252');
  throw new StartError(
    `${file}, line ${index + 1}, is in an encoding that cannot be told. Save it as UTF-8.`,
  );
}

/** A file that a person edits, whatever its encoding and line ends. */
export function readTextFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new StartError(`${file} cannot be read: ${messageOf(error)}`);
  }
  if (bytes.length > MAX_FILE_BYTES) throw new StartError(`${file} is larger than 1 MB.`);
  const text = decode(bytes, file);
  if (text.includes('\0')) throw new StartError(`${file} is not a text file.`);
  return text.replace(/\r\n?/g, '\n');
}

/** Checks settings against their schema, and names every one that is wrong. */
export function checkSettings<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  where: string,
): z.output<Schema> {
  const result = check(schema, input);
  if (!result.faults) return result.value;
  const lines = result.faults.map(({ field, cause }) => `  ${field || 'the file'} ${cause}`);
  throw new StartError([`${where}:`, ...lines].join('\n'));
}

export function readTomlFile<Schema extends z.ZodType>(file: string, schema: Schema): z.output<Schema> {
  const text = readTextFile(file);
  let document: unknown;
  try {
    document = toml.parse(text);
  } catch (error) {
    const { line, location } = error as { line?: number; location?: { start: { line: number } } };
    const lineNumber = line ?? location?.start.line;
    const where = lineNumber === undefined ? file : `${file}, line ${lineNumber},`;
    const hint = TYPOGRAPHY.test(text.split('\n')[(lineNumber ?? 0) - 1] ?? '')
      ? '\nThe line has a curly quotation mark or a no-break space. Type a plain one in its place.'
      : '';
    throw new StartError(`${where} is not valid TOML: ${messageOf(error)}${hint}`);
  }
  return checkSettings(schema, document, `Invalid configuration in ${file}`);
}
