import {
  closeSync,
  constants,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';

const entrySchema = z.object({
  closeTime: z.int().nonnegative(),
  /** The ledger's hash, which covers its transactions and their results, so a replay can check itself. */
  hash: z.string(),
  transactions: z.array(
    z.object({
      xdr: z.string(),
      /** The signatures that proved invalid: the envelope's, then the inner transaction's. */
      mismatches: z.tuple([z.array(z.string()), z.array(z.string())]),
    }),
  ),
});
export type JournalEntry = z.infer<typeof entrySchema>;

const CHUNK_BYTES = 1 << 20;
const NEWLINE = 0x0a;

function parseEntry(line: Buffer): JournalEntry | undefined {
  try {
    return entrySchema.parse(JSON.parse(line.toString()));
  } catch {
    return undefined;
  }
}

/** A new file survives a power cut only once its folder is flushed too. Windows has no such call. */
function flushFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  fsyncSync(descriptor);
  closeSync(descriptor);
}

/** The closed ledgers, one line of JSON each. The state is not stored: replaying them rebuilds it. */
export class Journal {
  readonly #path: string;
  readonly #file: number;
  /** Where the last whole entry ends. */
  #end = 0;

  constructor(folder: string) {
    this.#path = join(folder, 'ledgers.jsonl');
    this.#file = openSync(this.#path, constants.O_RDWR | constants.O_CREAT);
    flushFolder(folder);
  }

  /** Must be read to its end before the first `append`. A torn last entry is dropped: nobody has seen it. */
  *read(): Generator<JournalEntry> {
    const { size } = fstatSync(this.#file);
    for (const line of this.#lines()) {
      const entry = parseEntry(line);
      const end = this.#end + line.length + 1;
      if (!entry && end < size)
        throw new Error(`The sandbox's history is damaged at byte ${this.#end} of ${this.#path}`);
      if (!entry) break;
      yield entry;
      this.#end = end;
    }
    ftruncateSync(this.#file, this.#end);
  }

  /** Returns once the entry is on disk. */
  append(entry: JournalEntry): void {
    const line = Buffer.from(`${JSON.stringify(entry)}\n`);
    try {
      for (let done = 0; done < line.length;) {
        done += writeSync(this.#file, line, done, line.length - done, this.#end + done);
      }
      fdatasyncSync(this.#file);
    } catch (error) {
      ftruncateSync(this.#file, this.#end);
      throw error;
    }
    this.#end += line.length;
  }

  clear(): void {
    ftruncateSync(this.#file, 0);
    this.#end = 0;
  }

  close(): void {
    closeSync(this.#file);
  }

  *#lines(): Generator<Buffer> {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let rest = Buffer.alloc(0);
    for (
      let position = 0, length;
      (length = readSync(this.#file, chunk, { position })) > 0;
      position += length
    ) {
      rest = Buffer.concat([rest, chunk.subarray(0, length)]);
      for (let end; (end = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(end + 1))
        yield rest.subarray(0, end);
    }
  }
}
