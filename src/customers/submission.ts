import { invalidField, Refusal } from '../common/errors.js';
import { FIELD_NAME } from '../config/kyc.js';
import { type FileContent, type Files, MEGABYTE, noSuchFile } from './files.js';
import { usualNameOf } from './sep9.js';
import type { CustomerUpload } from './types.js';

export const VERIFICATION_SUFFIX = '_verification';
const FILE_ID_SUFFIX = '_file_id';
/** They choose the customer and its rules, so they must never pass for data, in any case of letters. */
const PARAMETERS = /^(id|account|memo|memo_type|type|transaction_id|amount|lang)$/i;

export interface SubmittedFile extends FileContent {
  /** Set if it came through `POST /customer/files`. */
  storedAs?: string;
}

/** What a PUT says about a customer, by field name. */
export interface Submission {
  values: Map<string, unknown>;
  files: Map<string, SubmittedFile>;
  codes: Map<string, unknown>;
}

function put<Value>(entries: Map<string, Value>, name: string, value: Value): void {
  if (!FIELD_NAME.test(name) || PARAMETERS.test(name)) return;
  if (entries.has(name)) throw invalidField(name, 'is given twice');
  entries.set(name, value);
}

const stemOf = (name: string, suffix: string): string | null =>
  name.endsWith(suffix) && FIELD_NAME.test(name) ? usualNameOf(name.slice(0, -suffix.length)) : null;

/** Sorts a request's fields, and loads the files that it names by id: `maxBytes` of them at most. */
export async function readSubmission(
  { files, maxBytes }: { files: Files; maxBytes: number },
  caller: string,
  fields: Record<string, unknown>,
  uploads: readonly CustomerUpload[],
): Promise<Submission> {
  const submission: Submission = { values: new Map(), files: new Map(), codes: new Map() };
  let loadedBytes = 0;

  async function load(field: string, id: unknown): Promise<SubmittedFile> {
    const file = typeof id === 'string' ? await files.find(caller, id) : null;
    loadedBytes += file?.size ?? 0;
    if (loadedBytes > maxBytes)
      throw new Refusal(
        'too_large',
        'TOO_LARGE',
        `a request may name at most ${maxBytes / MEGABYTE} MB of files`,
      );
    const content = file && (await files.contentOf(file));
    if (!content) throw noSuchFile(field);
    return { ...content, storedAs: file.id };
  }

  for (const [name, value] of Object.entries(fields)) {
    const verified = stemOf(name, VERIFICATION_SUFFIX);
    const filed = stemOf(name, FILE_ID_SUFFIX);
    const usualName = usualNameOf(name);
    if (verified !== null) put(submission.codes, verified, value);
    else if (filed !== null) put(submission.files, filed, await load(name, value));
    // A wallet may send a field under both of its names. The usual one counts.
    else if (usualName === name || !(usualName in fields)) put(submission.values, usualName, value);
  }
  for (const { field, ...content } of uploads) put(submission.files, field, content);
  return submission;
}
