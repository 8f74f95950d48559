import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { type AddressInfo, isIPv6 } from 'node:net';
import { createExpressServer } from '../common/express-server.js';
import { createApp } from './app.js';
import { LedgerNode } from './ledger-node.js';
import type { RpcOptions } from './rpc/protocol.js';
import { findHost } from './soroban/host-process.js';
import { SorobanHost } from './soroban/host.js';
import { chooseLifetimes, type Lifetimes } from './soroban/settings.js';
import { FileJournal } from './storage/file-journal.js';
import { lockFolder } from './storage/folder-lock.js';
import { memoryJournal } from './storage/journal.js';

export interface SandboxOptions extends RpcOptions, Partial<Lifetimes> {
  /** 127.0.0.1 unless given. */
  host?: string;
  /** 0 takes any free port. */
  port: number;
  /** Without it, a ledger closes only on `POST /_sandbox/close`. */
  closeMs?: number;
  /** Without it, the history lives in memory. */
  dataDir?: string;
  /**
   * The path of the program that runs contracts, or `off`. Unless given, it is SANDBOX_SOROBAN_HOST, or else
   * what `npm run build:contracts` has built.
   */
  sorobanHost?: string;
}

export interface Sandbox {
  url: string;
  /** Whether it runs contracts. */
  hasSoroban: boolean;
  stop(): Promise<void>;
}

/** Longer than clients keep an idle connection, so that the server never closes one as it is reused. */
const KEEP_ALIVE_MS = 120_000;

function closeOnSchedule(node: LedgerNode): void {
  try {
    node.close();
  } catch (error) {
    // A full disk stalls the ledger, and the next tick tries again.
    process.emitWarning(`The sandbox could not close a ledger: ${String(error)}`);
  }
}

export async function startSandbox({
  host = '127.0.0.1',
  port,
  closeMs,
  dataDir,
  sorobanHost,
  minPersistentTtl,
  maxEntryTtl,
  ...rpcOptions
}: SandboxOptions): Promise<Sandbox> {
  const cleanups: (() => unknown)[] = [];
  const release = async (): Promise<void> => {
    for (const cleanup of cleanups.toReversed()) await cleanup();
  };
  try {
    const lifetimes = chooseLifetimes({ minPersistentTtl, maxEntryTtl });
    const program = findHost(sorobanHost);
    const soroban = program === undefined ? undefined : { host: new SorobanHost(program), lifetimes };
    cleanups.push(() => soroban?.host.stop());
    let journal = memoryJournal();
    if (dataDir !== undefined) {
      mkdirSync(dataDir, { recursive: true });
      cleanups.push(lockFolder(dataDir));
      const file = new FileJournal(dataDir);
      cleanups.push(() => file.close());
      journal = file;
    }
    const node = new LedgerNode(closeMs, journal, soroban);
    cleanups.push(() => node.checkpoint());

    const { server, serve } = createExpressServer({ keepAliveTimeout: KEEP_ALIVE_MS });
    serve(createApp(node, rpcOptions));
    await once(server.listen(port, host), 'listening');
    cleanups.push(() => {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      return closed;
    });
    if (closeMs !== undefined) {
      const timer = setInterval(closeOnSchedule, closeMs, node);
      cleanups.push(() => clearInterval(timer));
    }

    let stopped: Promise<void> | undefined;
    const url = `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
    return { url, hasSoroban: soroban !== undefined, stop: () => (stopped ??= release()) };
  } catch (error) {
    await release();
    throw error;
  }
}
