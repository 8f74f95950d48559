import { EventEmitter } from 'node:events';
import pg from 'pg';
import type { Log } from '../common/log.js';
import { startLoop } from '../common/loop.js';
import { type Database, query } from './connection.js';

const CHANNEL = 'bridgelet';
const PING_MS = 10_000;
const SIGNALS = [
  'send',
  'inspect',
  'payouts',
  'transfers',
  'deliveries',
  'batches',
  'webhooks',
  'partners',
  'keys',
  'halt',
] as const;

/** A hint to every process that there is something to look at. Nothing may depend on its arrival. */
export type Signal = (typeof SIGNALS)[number];

export interface Signals {
  on(signal: Signal, listener: () => void): void;
  stop(): Promise<void>;
}

/** Inside a transaction, the signals go out when it commits. */
export async function signal(db: Database, ...signals: Signal[]): Promise<void> {
  if (signals.length === 0) return;
  await query(db, 'SELECT pg_notify(:channel, :signals)', { channel: CHANNEL, signals: signals.join() });
}

export function listenForSignals(url: string, log: Log): Signals {
  const emitter = new EventEmitter();
  let client: pg.Client | undefined;

  async function connect(): Promise<void> {
    client = new pg.Client({
      connectionString: url,
      connectionTimeoutMillis: PING_MS,
      query_timeout: PING_MS,
    });
    client.on('error', () => loop.wake());
    client.on('notification', ({ payload = '' }) => {
      for (const name of payload.split(',')) if (SIGNALS.some((known) => known === name)) emitter.emit(name);
    });
    await client.connect();
    await client.query(`LISTEN ${CHANNEL}`);
    // Whatever was signalled while nobody listened.
    for (const name of SIGNALS) emitter.emit(name);
  }

  async function disconnect(): Promise<void> {
    await client?.end();
    client = undefined;
  }

  const loop = startLoop('signals', log, async () => {
    try {
      await (client ? client.query('SELECT') : connect());
      return PING_MS;
    } catch (error) {
      await disconnect();
      throw error;
    }
  });

  return {
    on: (name, listener) => void emitter.on(name, listener),
    stop: () => loop.stop().then(disconnect),
  };
}
