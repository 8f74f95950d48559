import { addMs, type Clock, unixSeconds } from '../common/clock.js';
import type { Cipher } from '../common/encryption.js';
import { invalidField, messageOf } from '../common/errors.js';
import { type GuardedHttp, GuardedHttpError } from '../common/guarded-http.js';
import type { Log } from '../common/log.js';
import { type Loop, startLoop } from '../common/loop.js';
import type { Signer } from '../common/signer.js';
import { type Database, query, type Transaction } from '../database/connection.js';
import { signal } from '../database/signals.js';

const MAX_URL_LENGTH = 2048;
const TIMEOUT_MS = 10_000;
/** If its process dies, a delivery is taken over after this long. */
const LEASE_MS = 30_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 3_600_000;
const GIVE_UP_MS = 3 * 86_400_000;
const POLL_MS = 1000;
const MAX_IN_FLIGHT = 64;
/** So that a dead host cannot take every slot. */
const MAX_IN_FLIGHT_PER_HOST = 8;

export interface Callback {
  /** Callbacks of one stream arrive in order: each waits until the one before has arrived or been given up. */
  stream: string;
  url: string;
  body: object;
}

export interface Callbacks {
  /** Refuses a URL that could never be called; `field` names it in the error. */
  checkUrl(url: string, field: string): string;
  /** Commits with the change that caused it. */
  enqueue(trx: Transaction, callback: Callback): Promise<void>;
  /** Drops what a stream has yet to deliver. */
  forget(trx: Transaction, stream: string): Promise<void>;
  startDelivering(): Loop;
}

export interface CallbackDeps {
  db: Database;
  clock: Clock;
  log: Log;
  cipher: Cipher;
  http: GuardedHttp;
  signingKey: Signer;
}

interface Delivery {
  id: bigint;
  stream: string;
  host: string;
  message: Buffer;
  attempts: number;
  created_at: Date;
}

const rowOf = (stream: string): string => `deliveries.message:${stream}`;

/** The SEPs' signed callbacks, delivered at least once from a queue in Postgres. */
export function createCallbacks({ db, clock, log, cipher, http, signingKey }: CallbackDeps): Callbacks {
  async function post({ stream, host, message }: Delivery): Promise<void> {
    const { url, body } = JSON.parse(cipher.decrypt(message, rowOf(stream)).toString()) as Record<
      'url' | 'body',
      string
    >;
    const time = unixSeconds(clock.now());
    const signature = `t=${time}, s=${signingKey.sign(Buffer.from(`${time}.${host}.${body}`)).toString('base64')}`;
    const headers = {
      'Content-Type': 'application/json',
      Signature: signature,
      'X-Stellar-Signature': signature,
    };
    const { status } = await http.request({ url, method: 'POST', headers, body, timeoutMs: TIMEOUT_MS });
    if (status < 200 || status > 299) throw new Error(`${host} answered ${status}`);
  }

  async function deliver(delivery: Delivery): Promise<void> {
    const { id, stream, attempts } = delivery;
    try {
      await post(delivery);
    } catch (error) {
      const now = clock.now();
      const givenUp = now >= addMs(delivery.created_at, GIVE_UP_MS);
      log[givenUp ? 'warn' : 'debug'](
        { stream, attempts, givenUp, cause: messageOf(error) },
        'a callback failed',
      );
      if (!givenUp) {
        const due = addMs(now, Math.min(FIRST_RETRY_MS * 2 ** (attempts - 1), LONGEST_RETRY_MS));
        await query(db, 'UPDATE deliveries SET due_at = :due WHERE id = :id', { id, due });
        return;
      }
    }
    await query(db, 'DELETE FROM deliveries WHERE id = :id', { id });
  }

  function lease(inFlight: readonly Delivery[]): Promise<Delivery[]> {
    const now = clock.now();
    return query<Delivery>(
      db,
      `WITH heads AS (
         SELECT id, due_at, row_number() OVER (PARTITION BY host ORDER BY due_at)
                  + cardinality(array_positions(CAST(:busyHosts AS text[]), host)) AS turn
         FROM deliveries d
         WHERE due_at <= :now AND NOT EXISTS (SELECT FROM deliveries WHERE stream = d.stream AND id < d.id)
       ), chosen AS (
         SELECT id FROM deliveries
         WHERE due_at <= :now AND id IN (SELECT id FROM heads WHERE turn <= :perHost ORDER BY turn, due_at LIMIT :room)
         FOR UPDATE SKIP LOCKED
       )
       UPDATE deliveries SET due_at = :leaseEnd, attempts = attempts + 1 WHERE id IN (SELECT id FROM chosen)
       RETURNING *`,
      {
        now,
        leaseEnd: addMs(now, LEASE_MS),
        busyHosts: inFlight.map(({ host }) => host),
        perHost: MAX_IN_FLIGHT_PER_HOST,
        room: MAX_IN_FLIGHT - inFlight.length,
      },
    );
  }

  return {
    checkUrl(url, field) {
      if (url.length > MAX_URL_LENGTH)
        throw invalidField(field, `must have at most ${MAX_URL_LENGTH} characters`);
      try {
        return http.checkUrl(url).href;
      } catch (error) {
        throw error instanceof GuardedHttpError
          ? invalidField(field, `cannot be called: ${error.message}`)
          : error;
      }
    },

    async enqueue(trx, { stream, url, body }) {
      const message = cipher.encrypt(JSON.stringify({ url, body: JSON.stringify(body) }), rowOf(stream));
      const now = clock.now();
      await trx('deliveries').insert({
        stream,
        host: new URL(url).host,
        message,
        created_at: now,
        due_at: now,
      });
      await signal(trx, 'deliveries');
    },

    async forget(trx, stream) {
      await trx('deliveries').where({ stream }).delete();
    },

    startDelivering() {
      const inFlight = new Map<Delivery, Promise<void>>();
      const loop = startLoop('callbacks', log, async () => {
        for (const delivery of await lease([...inFlight.keys()])) {
          const done = deliver(delivery)
            .catch((error: unknown) => log.warn({ err: error }, "a callback's result could not be stored"))
            .finally(() => {
              inFlight.delete(delivery);
              loop.wake();
            });
          inFlight.set(delivery, done);
        }
        return POLL_MS;
      });
      return {
        wake: () => loop.wake(),
        async stop() {
          await loop.stop();
          await Promise.all(inFlight.values());
        },
      };
    },
  };
}
