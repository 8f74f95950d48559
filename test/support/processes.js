import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

/** Asks until `probe` gives something truthy, and resolves with that. */
export async function eventually(probe, what = String(probe), timeoutMs = 30_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (Date.now() > deadline)
      throw new Error(`Gave up waiting for ${typeof what === 'function' ? what() : what}`);
    await sleep(40);
  }
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs the built `bridgelet-anchor` with these settings and no others. */
export function runCommand(args, { env = {}, cwd, main = MAIN } = {}) {
  const child = spawn(process.execPath, [main, ...args], { cwd, env: { PATH: process.env.PATH, ...env } });
  const command = {
    pid: child.pid,
    output: '',
    running: true,
    exited: once(child, 'close').then(([code]) => {
      command.running = false;
      return code;
    }),
    /** Resolves with the match once it has printed this. */
    printed: (pattern, timeoutMs = 90_000) =>
      eventually(
        () => {
          const match = pattern.exec(command.output);
          if (!match && !command.running) throw new Error(`It ended first:\n${command.output}`);
          return match;
        },
        () => `${pattern} in:\n${command.output}`,
        timeoutMs,
      ),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return command.exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (command.output += chunk));
  return command;
}
