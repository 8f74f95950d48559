import { closeSync, existsSync, openSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from 'fs-native-extensions';
import { StartError } from '../common/errors.js';

const SERVER_LOCK = 'server.lock';
const POSTGRES_LOCK = 'postgres.lock';
const STOPPING_SERVER_WAIT_MS = 5_000;
const POSTGRES_SHUTDOWN_WAIT_MS = 60_000;
const POLL_MS = 25;

export interface FolderLocks {
  /** Every Postgres process must inherit this descriptor. */
  postgresLock: number;
  release(): void;
}

/**
 * Takes two kernel locks, which die with their holders and so cannot go stale as a pid file can.
 * Only Node holds the first: if it is taken, another server is alive. Postgres inherits the second:
 * if only that is taken, a killed server's database is still shutting down, which is worth a wait.
 */
export async function lockFolder(dataDir: string): Promise<FolderLocks> {
  const serverLock = await acquire(
    path.join(dataDir, SERVER_LOCK),
    STOPPING_SERVER_WAIT_MS,
    `Another server is using the data folder ${dataDir}. Stop it, or set DATA_DIR to another folder.`,
  );
  try {
    const postgresLock = await acquire(
      path.join(dataDir, POSTGRES_LOCK),
      POSTGRES_SHUTDOWN_WAIT_MS,
      `An earlier Postgres is still running in ${dataDir}. ` +
        'Stop it; its process id is the first line of postgres/postmaster.pid.',
    );
    return {
      postgresLock,
      release() {
        closeSync(postgresLock);
        closeSync(serverLock);
      },
    };
  } catch (error) {
    closeSync(serverLock);
    throw error;
  }
}

export function isPostgresLockHeld(dataDir: string): boolean {
  const file = path.join(dataDir, POSTGRES_LOCK);
  if (!existsSync(file)) return false;
  const descriptor = openSync(file, 'r');
  try {
    return !tryLock(descriptor, { shared: true });
  } finally {
    closeSync(descriptor);
  }
}

async function acquire(file: string, waitMs: number, refusal: string): Promise<number> {
  const descriptor = openSync(file, 'a', 0o600);
  try {
    for (let waited = 0; !tryLock(descriptor); waited += POLL_MS) {
      if (waited >= waitMs) throw new StartError(refusal);
      await sleep(POLL_MS);
    }
    return descriptor;
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}
