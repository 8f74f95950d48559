import { Refusal } from '../../common/errors.js';
import { Findings } from './findings.js';
import { checkFileSize, openSheet } from './formats.js';
import { missingHeader, readHeader } from './header.js';
import { Payments } from './payments.js';
import { type BatchFile, type BatchRow, type FileRules, MAX_FILE_BYTES } from './rows.js';
import { MAX_HEADER_LINE, type SheetRow, UnreadableFile } from './sheet.js';

/** Files are read one at a time, and those that wait are in memory too. */
const MAX_QUEUED_BYTES = 3 * MAX_FILE_BYTES;
const MAX_QUEUED_FILES = 50;

const queue = { files: 0, bytes: 0, end: Promise.resolve() as Promise<unknown> };

async function readRows(bytes: Uint8Array, rules: FileRules, findings: Findings): Promise<BatchRow[]> {
  const sheet = await openSheet(bytes);
  for (const warning of sheet.warnings) findings.warn(warning);
  const above: SheetRow[] = [];
  let payments: Payments | undefined;
  try {
    await sheet.scan((row) => {
      if (payments) {
        payments.add(row);
        return;
      }
      if (row.line > MAX_HEADER_LINE) throw missingHeader([...above, row]);
      const header = readHeader(row, above, rules, findings);
      if (header) payments = new Payments(header, sheet, rules, findings);
      else above.push(row);
    });
  } catch (error) {
    if (!(error instanceof UnreadableFile) || !payments) throw error;
    // The rows before the fault still have their say.
    report(error, findings);
  }
  if (!payments) throw missingHeader(above);
  return payments.finish();
}

function report({ line, message }: UnreadableFile, findings: Findings): void {
  findings.error({ line, position: line }, '', message);
}

async function readNow(bytes: Uint8Array, rules: FileRules): Promise<BatchFile> {
  const findings = new Findings();
  const rows = await readRows(bytes, rules, findings).catch((error: unknown) => {
    if (!(error instanceof UnreadableFile)) throw error;
    report(error, findings);
    return [];
  });
  return { rows: findings.errorCount === 0 ? rows : [], ...findings.summary() };
}

/**
 * Reads a CSV, TSV or xlsx file of payments, in slices that leave the event loop free.
 * Throws a `too_large` Refusal past a limit, and an `unavailable` one when too many files are waiting.
 */
export async function readBatchFile(bytes: Uint8Array, rules: FileRules): Promise<BatchFile> {
  checkFileSize(bytes.length);
  if (queue.files >= MAX_QUEUED_FILES || queue.bytes + bytes.length > MAX_QUEUED_BYTES)
    throw new Refusal('unavailable', 'TOO_MANY_FILES', 'other files are being read; try again in a moment');
  queue.files += 1;
  queue.bytes += bytes.length;
  const reading = queue.end.then(() => readNow(bytes, rules));
  // Holds neither the rows nor the failure.
  queue.end = Promise.allSettled([reading]).then(() => undefined);
  try {
    return await reading;
  } finally {
    queue.files -= 1;
    queue.bytes -= bytes.length;
  }
}
