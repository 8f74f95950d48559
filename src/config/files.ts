import { readFileSync } from 'node:fs';
import toml from 'toml';
import type { z } from 'zod';
import { messageOf, StartError } from '../common/errors.js';
import { check } from '../common/validation.js';

const MAX_FILE_BYTES = 1024 * 1024;

/** Windows editors write UTF-16, with or without a mark, and Windows-1252. */
function decode(bytes: Buffer): string {
  if (bytes[1] === 0 || (bytes[0] === 0xff && bytes[1] === 0xfe))
    return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0 || (bytes[0] === 0xfe && bytes[1] === 0xff))
    return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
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
  const text = decode(bytes);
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
    throw new StartError(`${where} is not valid TOML: ${messageOf(error)}`);
  }
  return checkSettings(schema, document, `Invalid configuration in ${file}`);
}
