import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { StartError } from '../common/errors.js';
import { failureWithLog, type Launch, spawnTethered } from './embedded-process.js';
import { handOver } from './embedded-user.js';

export const SUPERUSER = 'bridgelet';

export const clusterDirOf = (dataDir: string): string => path.join(dataDir, 'postgres');
const passwordFileOf = (dataDir: string): string => path.join(dataDir, 'postgres.password');
const pidFileOf = (dataDir: string): string => path.join(clusterDirOf(dataDir), 'postmaster.pid');

/** Builds the cluster aside and renames it into place, so that a half-made one is never started. */
export async function createCluster(
  dataDir: string,
  initdb: string,
  durable: boolean,
  launch: Launch,
): Promise<void> {
  const staging = path.join(dataDir, 'postgres.init');
  const stagedCluster = path.join(staging, 'cluster');
  const stagedPassword = path.join(staging, 'password');
  const password = randomBytes(24).toString('hex');

  await rm(staging, { recursive: true, force: true });
  await mkdir(staging, { mode: 0o700 });
  await writeFile(stagedPassword, password, { mode: 0o600 });
  await handOver(staging, launch.user);

  const command = [
    initdb,
    `--pgdata=${stagedCluster}`,
    `--username=${SUPERUSER}`,
    `--pwfile=${stagedPassword}`,
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    // The built-in locale sorts the same on every machine and after every upgrade of libc.
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
    '--no-instructions',
    ...(durable ? [] : ['--no-sync']),
  ];
  if (!(await spawnTethered(command, launch).succeeded)) {
    throw failureWithLog('The embedded database could not be created.', launch.logFile);
  }

  await writeFile(passwordFileOf(dataDir), password, { mode: 0o600, flush: true });
  await rename(stagedCluster, clusterDirOf(dataDir));
  await rm(staging, { recursive: true });
}

export async function readPassword(dataDir: string): Promise<string> {
  const file = passwordFileOf(dataDir);
  if (!existsSync(file)) {
    throw new StartError(`The embedded database's password file ${file} is missing. Restore it.`);
  }
  return (await readFile(file, 'utf8')).trim();
}

/** Only for the holder of the folder's locks. Postgres would trust the file if its pid were reused. */
export async function removeStalePidFile(dataDir: string): Promise<void> {
  await rm(pidFileOf(dataDir), { force: true });
}

/** The port, once Postgres reports in its pid file that it accepts connections. */
export async function readyPort(dataDir: string): Promise<number | undefined> {
  const text = await readFile(pidFileOf(dataDir), 'utf8').catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw error;
  });
  const [, , , port, , , , status] = text.split('\n');
  return status?.trim() === 'ready' ? Number(port) : undefined;
}
