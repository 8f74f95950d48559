import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { StartError } from '../common/errors.js';
import type { PostgresUser } from './embedded-user.js';

/**
 * The shell becomes the command, and leaves behind a watcher that reads a pipe from Node. However
 * Node ends, the kernel closes that pipe and the watcher sends SIGINT, Postgres's fast shutdown.
 * The watcher stays in the command's process group, so the id that it signals cannot be reused.
 */
const TETHER = `
exec 4<&0 </dev/null
(trap '' HUP TERM; read -r line <&4; kill -INT $$; exit 0) >/dev/null 2>&1 3>&- &
exec "$@" 4<&-
`;
const LOG_LINES_IN_ERRORS = 10;

export interface Launch {
  user: PostgresUser;
  postgresLock: number;
  logFile: string;
}

export interface TetheredProcess {
  /** Resolves, once the process has ended, to whether it succeeded. */
  succeeded: Promise<boolean>;
  isRunning(): boolean;
  /** Lets Node exit although the process runs; the tether then ends it. */
  unref(): void;
  stop(): Promise<void>;
}

/** Runs a command that cannot outlive this process. */
export function spawnTethered(command: string[], { user, postgresLock, logFile }: Launch): TetheredProcess {
  const log = openSync(logFile, 'w', 0o600);
  const child = spawn('/bin/sh', ['-c', TETHER, 'postgres-tether', ...user.prefix, ...command], {
    // A session of its own keeps a terminal's Ctrl-C away while the server drains.
    detached: true,
    cwd: '/',
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' },
    stdio: ['pipe', log, log, postgresLock],
    ...user.spawnAs,
  });
  closeSync(log);

  let running = true;
  const succeeded = new Promise<boolean>((resolve) => {
    const finish = (success: boolean): void => {
      running = false;
      resolve(success);
    };
    child.on('exit', (code) => finish(code === 0));
    child.on('error', () => finish(false));
  });

  return {
    succeeded,
    isRunning: () => running,
    unref() {
      child.unref();
      (child.stdin as Socket).unref();
    },
    async stop() {
      child.ref();
      child.kill('SIGINT');
      await succeeded;
    },
  };
}

export function failureWithLog(summary: string, logFile: string): StartError {
  const lastLines = readFileSync(logFile, 'utf8').trim().split('\n').slice(-LOG_LINES_IN_ERRORS);
  return new StartError([`${summary} The end of ${logFile}:`, ...lastLines].join('\n'));
}
