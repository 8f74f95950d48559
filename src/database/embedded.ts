import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { findBinaries } from './embedded-binaries.js';
import {
  clusterDirOf,
  createCluster,
  readPassword,
  readyPort,
  removeStalePidFile,
  SUPERUSER,
} from './embedded-cluster.js';
import { isPostgresLockHeld, lockFolder } from './embedded-locks.js';
import { failureWithLog, type Launch, spawnTethered, type TetheredProcess } from './embedded-process.js';
import { choosePostgresUser, handOver } from './embedded-user.js';

const DATABASE = 'bridgelet';
const LOOPBACK = '127.0.0.1';
const PORT_ATTEMPTS = 3;
const READY_POLL_MS = 20;

export interface EmbeddedPostgresOptions {
  dataDir: string;
  /** `false` turns fsync off, for data that is thrown away. */
  durable?: boolean;
}

export interface EmbeddedPostgres {
  url: string;
  stop(): Promise<void>;
}

/** Starts the Postgres in `dataDir`, creating it on first use. It never outlives this process. */
export async function startEmbeddedPostgres(options: EmbeddedPostgresOptions): Promise<EmbeddedPostgres> {
  const dataDir = path.resolve(options.dataDir);
  const durable = options.durable ?? true;
  const clusterDir = clusterDirOf(dataDir);
  const binaries = await findBinaries();
  await mkdir(dataDir, { recursive: true, mode: 0o700 });

  const locks = await lockFolder(dataDir);
  let postgres: TetheredProcess | undefined;
  const shutDown = async (): Promise<void> => {
    await postgres?.stop();
    locks.release();
  };

  try {
    const launch: Launch = {
      user: await choosePostgresUser(binaries.postgres, clusterDir),
      postgresLock: locks.postgresLock,
      logFile: path.join(dataDir, 'postgres.log'),
    };
    if (!existsSync(clusterDir)) await createCluster(dataDir, binaries.initdb, durable, launch);
    await handOver(clusterDir, launch.user);
    const password = await readPassword(dataDir);

    const listening = await listenOnFreePort(dataDir, binaries.postgres, durable, launch);
    postgres = listening.postgres;
    await createDatabaseIfMissing(urlOf(password, listening.port, 'postgres'));
    postgres.unref();

    let stopping: Promise<void> | undefined;
    return { url: urlOf(password, listening.port, DATABASE), stop: () => (stopping ??= shutDown()) };
  } catch (error) {
    await shutDown();
    throw error;
  }
}

/** The URL of the database that a live server runs in `dataDir`, for a second command to use. */
export async function runningEmbeddedUrl(dataDir: string): Promise<string | undefined> {
  const port = isPostgresLockHeld(dataDir) ? await readyPort(dataDir) : undefined;
  return port === undefined ? undefined : urlOf(await readPassword(dataDir), port, DATABASE);
}

function urlOf(password: string, port: number, database: string): string {
  return `postgres://${SUPERUSER}:${password}@${LOOPBACK}:${port}/${database}`;
}

async function listenOnFreePort(
  dataDir: string,
  program: string,
  durable: boolean,
  launch: Launch,
): Promise<{ postgres: TetheredProcess; port: number }> {
  for (let attempt = 1; ; attempt++) {
    await removeStalePidFile(dataDir);
    const port = await freePort();
    const postgres = spawnTethered([program, '-D', clusterDirOf(dataDir), ...flags(port, durable)], launch);
    // No deadline: recovery after a crash takes as long as there is log to replay.
    while (postgres.isRunning()) {
      if ((await readyPort(dataDir)) === port) return { postgres, port };
      await sleep(READY_POLL_MS);
    }
    const portWasTaken = (await readFile(launch.logFile, 'utf8')).includes('could not bind');
    if (!portWasTaken || attempt === PORT_ATTEMPTS) {
      throw failureWithLog('The embedded database did not start.', launch.logFile);
    }
  }
}

function flags(port: number, durable: boolean): string[] {
  return Object.entries({
    port,
    listen_addresses: LOOPBACK,
    unix_socket_directories: '',
    max_connections: 200,
    fsync: durable ? 'on' : 'off',
    // Statements and error details can quote stored values, which must stay out of the log.
    log_min_error_statement: 'panic',
    log_error_verbosity: 'terse',
    log_checkpoints: 'off',
  }).map(([name, value]) => `--${name}=${value}`);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function createDatabaseIfMissing(maintenanceUrl: string): Promise<void> {
  const client = new pg.Client({ connectionString: maintenanceUrl, ssl: false });
  await client.connect();
  try {
    const { rowCount } = await client.query('SELECT FROM pg_database WHERE datname = $1', [DATABASE]);
    if (rowCount === 0) await client.query(`CREATE DATABASE ${DATABASE}`);
  } finally {
    await client.end();
  }
}
