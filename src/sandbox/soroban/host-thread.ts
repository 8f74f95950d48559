/** Passes lines to and from the host's process. It is a thread of its own, so that the main one can block. */
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { type MessagePort, workerData } from 'node:worker_threads';

export interface ThreadData {
  readonly program: string;
  readonly port: MessagePort;
  /** Counts the messages posted. The main thread sleeps on it. */
  readonly posted: Int32Array;
}
export type ThreadMessage = { line: string } | { ended: string };

const { program, port, posted } = workerData as ThreadData;

function post(message: ThreadMessage): void {
  port.postMessage(message);
  Atomics.add(posted, 0, 1);
  Atomics.notify(posted, 0);
}

try {
  const child = spawn(program, { stdio: ['pipe', 'pipe', 'inherit'], env: {} });
  child.on('error', ({ message }) => post({ ended: `could not start: ${message}` }));
  child.on('close', (status, signal) => post({ ended: `ended with ${signal ?? `status ${status}`}` }));
  // A broken pipe means that the process has ended, which is reported above.
  child.stdin.on('error', () => undefined);
  createInterface({ input: child.stdout }).on('line', (line) => post({ line }));
  port.on('message', (line: string) => child.stdin.write(`${line}\n`));
  port.on('close', () => child.kill('SIGKILL'));
} catch (error) {
  post({ ended: `could not start: ${String(error)}` });
}
