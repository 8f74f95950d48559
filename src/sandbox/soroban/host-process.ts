import { statSync } from 'node:fs';
import path from 'node:path';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { StartError } from '../../common/errors.js';
import { packageRoot } from '../../common/package-root.js';
import type { ThreadData, ThreadMessage } from './host-thread.js';

export const NO_HOST = 'The sandbox has no Soroban host; `npm run build:contracts` builds it.';

const NAME = `bridgelet-soroban-host${process.platform === 'win32' ? '.exe' : ''}`;
const BUILT = path.join(packageRoot, 'contracts', 'host', 'target', 'release', NAME);
/** Many times what a transaction at the limit of instructions takes. */
const PATIENCE_MS = 15_000;

const isFile = (file: string): boolean => statSync(file, { throwIfNoEntry: false })?.isFile() === true;

/** The host's program, if there is one. `wanted` is a path, or `off`. */
export function findHost(wanted = process.env.SANDBOX_SOROBAN_HOST): string | undefined {
  if (wanted === 'off') return undefined;
  if (!wanted) return isFile(BUILT) ? BUILT : undefined;
  if (isFile(wanted)) return path.resolve(wanted);
  throw new StartError(`There is no Soroban host at ${wanted}. Give the path of ${NAME}, or "off".`);
}

/** The host gave no answer. That says nothing about the transaction, which may be tried again. */
export class HostUnavailable extends Error {
  constructor(
    cause: string,
    readonly timedOut = false,
  ) {
    super(`The sandbox's Soroban host ${cause}.`);
  }
}

/** One run of the host's program. Calls block, because a ledger closes in one synchronous step. */
export class HostProcess {
  readonly #port: MessagePort;
  readonly #posted = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

  constructor(program: string) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const workerData: ThreadData = { program, port: port2, posted: this.#posted };
    const thread = new URL('host-thread.js', import.meta.url);
    new Worker(thread, { workerData, transferList: [port2], execArgv: [] })
      .on('error', (error) => process.emitWarning(error))
      .unref();
  }

  /** Sends one value as JSON and waits for the next. */
  exchange(value: unknown): unknown {
    this.#port.postMessage(JSON.stringify(value));
    const message = this.#receive();
    if ('ended' in message) throw new HostUnavailable(message.ended);
    try {
      return JSON.parse(message.line);
    } catch {
      throw new HostUnavailable('answered with something other than JSON');
    }
  }

  stop(): void {
    this.#port.close();
  }

  #receive(): ThreadMessage {
    for (;;) {
      const seen = Atomics.load(this.#posted, 0);
      const received = receiveMessageOnPort(this.#port);
      if (received) return received.message as ThreadMessage;
      if (Atomics.wait(this.#posted, 0, seen, PATIENCE_MS) === 'timed-out')
        throw new HostUnavailable(`gave no answer for ${PATIENCE_MS / 1000} seconds`, true);
    }
  }
}
