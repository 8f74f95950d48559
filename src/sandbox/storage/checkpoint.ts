/** A copy of the state that spares a restart most of its replay. The journal stays the only truth. */
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readSync, renameSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { int64 } from '../core/xdr-bytes.js';
import type { Snapshot } from './journal.js';

/** Raise it whenever a type inside Snapshot changes. Older checkpoints are then ignored. */
const FORMAT = 2;
const DIGEST_BYTES = 32;
const LENGTH_BYTES = 8;
const CHUNK_BYTES = 1 << 20;

export interface Checkpoint {
  readonly snapshot: Snapshot;
  /** Where each journal entry that it covers starts, and where the last one ends. */
  readonly starts: number[];
  readonly end: number;
}

/** Covers the journal too, so that a torn checkpoint and one of another history are equally unusable. */
function digestOf(payload: Buffer, journalFile: number, end: number): Buffer {
  const hash = createHash('sha256').update(`${FORMAT} ${process.versions.v8}`).update(payload);
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let position = 0; position < end;) {
    const length = readSync(journalFile, chunk, { position, length: Math.min(CHUNK_BYTES, end - position) });
    if (length === 0) break;
    hash.update(chunk.subarray(0, length));
    position += length;
  }
  return hash.digest();
}

export function writeCheckpoint(path: string, journalFile: number, checkpoint: Checkpoint): void {
  const payload = serialize(checkpoint);
  const { end } = checkpoint;
  const draft = `${path}.draft`;
  writeFileSync(draft, Buffer.concat([digestOf(payload, journalFile, end), int64(BigInt(end))]));
  writeFileSync(draft, payload, { flag: 'a' });
  renameSync(draft, path);
}

export function readCheckpoint(path: string, journalFile: number): Checkpoint | undefined {
  const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
  const payload = bytes.subarray(DIGEST_BYTES + LENGTH_BYTES);
  if (payload.length === 0) return undefined;
  const end = Number(bytes.readBigInt64BE(DIGEST_BYTES));
  const fits = digestOf(payload, journalFile, end).equals(bytes.subarray(0, DIGEST_BYTES));
  return fits ? (deserialize(payload) as Checkpoint) : undefined;
}
