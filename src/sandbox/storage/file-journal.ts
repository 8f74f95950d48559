import {
  closeSync,
  constants,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { messageOf, StartError } from '../../common/errors.js';
import { readCheckpoint, writeCheckpoint } from './checkpoint.js';
import { entrySchema, type Journal, type JournalEntry, type Snapshot } from './journal.js';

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

/** One line of JSON for each ledger. */
export class FileJournal implements Journal {
  readonly #path: string;
  readonly #checkpointPath: string;
  readonly #file: number;
  /** Where the last whole entry ends. */
  #end = 0;
  #starts: number[] = [];
  /** Readers mostly ask for one ledger many times in a row. */
  #lastRead: { index: number; entry: JournalEntry | undefined } | undefined;

  constructor(folder: string) {
    this.#path = join(folder, 'ledgers.jsonl');
    this.#checkpointPath = join(folder, 'checkpoint');
    this.#file = openSync(this.#path, constants.O_RDWR | constants.O_CREAT);
    flushFolder(folder);
  }

  checkpoint(snapshot: Snapshot): void {
    try {
      writeCheckpoint(this.#checkpointPath, this.#file, { snapshot, starts: this.#starts, end: this.#end });
    } catch (error) {
      process.emitWarning(`The sandbox could not write a checkpoint: ${messageOf(error)}`);
    }
  }

  restore(): Snapshot | undefined {
    const checkpoint = readCheckpoint(this.#checkpointPath, this.#file);
    if (!checkpoint) return undefined;
    this.#starts = checkpoint.starts;
    this.#end = checkpoint.end;
    return checkpoint.snapshot;
  }

  /** A torn last entry is dropped: nobody has seen it. */
  *read(): Generator<JournalEntry> {
    const { size } = fstatSync(this.#file);
    for (const line of this.#lines()) {
      const entry = parseEntry(line);
      const end = this.#end + line.length + 1;
      if (!entry && end < size)
        throw new StartError(`The sandbox's history is damaged at byte ${this.#end} of ${this.#path}`);
      if (!entry) break;
      yield entry;
      this.#starts.push(this.#end);
      this.#end = end;
    }
    ftruncateSync(this.#file, this.#end);
  }

  at(index: number): JournalEntry | undefined {
    const position = this.#starts[index];
    if (position === undefined) return undefined;
    if (this.#lastRead?.index !== index) {
      const line = Buffer.alloc((this.#starts[index + 1] ?? this.#end) - position);
      readSync(this.#file, line, { position });
      this.#lastRead = { index, entry: parseEntry(line) };
    }
    return this.#lastRead.entry;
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
    this.#starts.push(this.#end);
    this.#end += line.length;
  }

  clear(): void {
    rmSync(this.#checkpointPath, { force: true });
    ftruncateSync(this.#file, 0);
    this.#end = 0;
    this.#starts = [];
    this.#lastRead = undefined;
  }

  close(): void {
    closeSync(this.#file);
  }

  *#lines(): Generator<Buffer> {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let rest = Buffer.alloc(0);
    for (
      let position = this.#end, length;
      (length = readSync(this.#file, chunk, { position })) > 0;
      position += length
    ) {
      rest = Buffer.concat([rest, chunk.subarray(0, length)]);
      for (let end; (end = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(end + 1))
        yield rest.subarray(0, end);
    }
  }
}
