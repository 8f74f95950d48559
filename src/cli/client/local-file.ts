/** The sender's file is read on the sender's machine. Only what a payment needs is uploaded. */
import { readFile, stat } from 'node:fs/promises';
import { stringify } from 'csv-stringify/sync';
import { parse as parseToml } from 'smol-toml';
import { z } from 'zod';
import { CellError, readAsset } from '../../batches/files/fields.js';
import { checkFileSize } from '../../batches/files/formats.js';
import { readBatchFile } from '../../batches/files/read.js';
import type { BatchRow, FileProblem, FileRules } from '../../batches/files/rows.js';
import { formatAmount } from '../../common/amount.js';
import { type Asset, codeOf, NATIVE } from '../../common/assets.js';
import { messageOf, Refusal } from '../../common/errors.js';
import { describeMemo, type Memo } from '../../common/memo.js';
import { type Api, notAnAnchor } from './api.js';
import { badInput, EXIT, Stop } from './command.js';

const currenciesSchema = z.object({
  CURRENCIES: z.array(z.object({ code: z.string().optional(), issuer: z.string().optional() })),
});

export interface LocalFile {
  bytes: Buffer;
  rows: BatchRow[];
  warnings: string[];
  /** The rows as CSV, each on the line that it has in the file. */
  upload: string;
}

async function assetsOf(api: Api): Promise<Asset[]> {
  const text = await api.text('/.well-known/stellar.toml');
  try {
    return currenciesSchema.parse(parseToml(text)).CURRENCIES.flatMap(({ code, issuer }) => {
      if (code === NATIVE) return NATIVE;
      return code && issuer ? `${code}:${issuer}` : [];
    });
  } catch {
    throw notAnAnchor(api.connection);
  }
}

function rulesOf(assets: Asset[], named: string | undefined): FileRules {
  // Only the anchor knows its shortest expiry, and it reads the upload again.
  const rules = { assets, minExpirySeconds: 1 };
  if (named === undefined) return { ...rules, defaultAsset: assets.length === 1 ? assets[0] : undefined };
  try {
    return { ...rules, defaultAsset: readAsset({ text: named }, assets) };
  } catch (error) {
    throw error instanceof CellError ? badInput(`--asset ${error.message}.`) : error;
  }
}

/** A hash goes as hex, since base64 would be read as text. */
function memoText(memo: Memo): string {
  const { type, value } = describeMemo(memo);
  return type === 'hash' ? Buffer.from(value, 'base64').toString('hex') : value;
}

function uploadOf(rows: BatchRow[], { assets, defaultAsset }: FileRules): string {
  const shortName = (asset: Asset): string =>
    assets.filter((other) => codeOf(other) === codeOf(asset)).length === 1 ? codeOf(asset) : asset;
  const everyColumn: Record<string, (row: BatchRow) => string | undefined> = {
    id: ({ id }) => id,
    amount: ({ amount }) => formatAmount(amount),
    asset: ({ asset = defaultAsset }) => asset && shortName(asset),
    expires_in: ({ expiresIn }) => expiresIn?.toString(),
    pin: ({ pin }) => pin,
    note: ({ note }) => note,
    paymentID: ({ paymentId }) => paymentId,
    walletAddress: ({ wallet }) => wallet?.address,
    walletAddressMemo: ({ wallet }) => (wallet?.memo ? memoText(wallet.memo) : undefined),
  };
  const columns = Object.entries(everyColumn).filter(([, cellOf]) => rows.some(cellOf));
  const parts = [stringify([columns.map(([name]) => name)])];
  let nextLine = 2;
  for (const [index, row] of rows.entries()) {
    // A workbook's note has no spare lines to break into.
    const spareLines = (rows[index + 1]?.line ?? Infinity) - row.line - 1;
    const fits = (row.note ?? '').split('\n').length - 1 <= spareLines;
    const fitted = fits ? row : { ...row, note: row.note?.replaceAll('\n', ' ') };
    const text = stringify([columns.map(([, cellOf]) => cellOf(fitted))]);
    parts.push('\n'.repeat(row.line - nextLine), text);
    nextLine = row.line + text.split('\n').length - 1;
  }
  return parts.join('');
}

export function faultyFile(file: string, errors: FileProblem[], errorCount: number): Stop {
  const lines = errors.map(
    ({ line, column, message }) => `${file}:${line}: ${column && `${column} `}${message}`,
  );
  const listed = errorCount > errors.length ? `, of which the first ${errors.length} are listed` : '';
  const verdict = `The file has ${errorCount === 1 ? 'an error' : `${errorCount} errors`}${listed}. Nothing was paid.`;
  return new Stop(EXIT.badInput, 'INVALID_FILE', [...lines, verdict].join('\n'), {
    message: verdict,
    errors,
    errorCount,
  });
}

async function bytesOf(file: string): Promise<Buffer> {
  const unreadable = (error: unknown): never => {
    throw badInput(`${file} cannot be read: ${messageOf(error)}`);
  };
  checkFileSize((await stat(file).catch(unreadable)).size);
  return readFile(file).catch(unreadable);
}

export async function readLocalFile(api: Api, file: string, asset: string | undefined): Promise<LocalFile> {
  try {
    const bytes = await bytesOf(file);
    const rules = rulesOf(await assetsOf(api), asset);
    const { rows, errors, errorCount, warnings } = await readBatchFile(bytes, rules);
    if (errorCount > 0) throw faultyFile(file, errors, errorCount);
    return { bytes, rows, warnings, upload: uploadOf(rows, rules) };
  } catch (error) {
    throw error instanceof Refusal
      ? new Stop(EXIT.badInput, error.code, `${file}: ${error.message}.`)
      : error;
  }
}
