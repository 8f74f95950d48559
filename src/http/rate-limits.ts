import type { Request, RequestHandler } from 'express';
import ipaddr from 'ipaddr.js';
import { RateLimiterMemory, RateLimiterPostgres, RateLimiterRes } from 'rate-limiter-flexible';
import { Refusal } from '../common/errors.js';
import type { Database } from '../database/connection.js';

const WINDOW_SECONDS = 60;
const REQUESTS_PER_WINDOW = 6000;
const WRONG_GUESSES_PER_WINDOW = 120;
/** A process adds to the shared count in steps of this many, so that few requests wait for the database. */
const SHARED_STEP = 20;
const GUESSES = ['LINK_UNKNOWN', 'WRONG_PIN', 'WRONG_KEY'];

export interface RateLimits {
  /** For routes that need no API key. They are counted across all processes. */
  requests: RequestHandler;
  /** Runs something that takes a claim code or a PIN. Wrong ones are counted across all processes. */
  guessing<Result>(req: Request, attempt: () => Promise<Result>): Promise<Result>;
}

/** One IPv6 customer has a whole /64. */
function clientOf({ ip = '' }: Request): string {
  if (!ipaddr.isValid(ip)) return 'unknown';
  const address = ipaddr.process(ip);
  return address.kind() === 'ipv4'
    ? address.toString()
    : Buffer.from(address.toByteArray()).toString('hex', 0, 8);
}

function tooMany(req: Request, what: string, { msBeforeNext }: RateLimiterRes): Refusal {
  const seconds = Math.ceil(msBeforeNext / 1000);
  req.res?.set('Retry-After', String(seconds));
  return new Refusal('over_limit', 'RATE_LIMITED', `too many ${what}; try again in ${seconds} seconds`);
}

export const NO_RATE_LIMITS: RateLimits = {
  requests: (_req, _res, next) => next(),
  guessing: (_req, attempt) => attempt(),
};

export function createRateLimits(db: Database): RateLimits {
  const requests = new RateLimiterMemory({ points: REQUESTS_PER_WINDOW, duration: WINDOW_SECONDS });
  const shared = (keyPrefix: string, points: number): RateLimiterPostgres =>
    new RateLimiterPostgres({
      storeClient: db,
      storeType: 'knex',
      tableName: 'rate_limits',
      tableCreated: true,
      clearExpiredByTimeout: false,
      keyPrefix,
      points,
      duration: WINDOW_SECONDS,
    });
  const [allRequests, guesses] = [
    shared('requests', REQUESTS_PER_WINDOW),
    shared('guesses', WRONG_GUESSES_PER_WINDOW),
  ];

  async function count(client: string): Promise<void> {
    if ((await requests.consume(client)).consumedPoints % SHARED_STEP !== 0) return;
    await allRequests.consume(client, SHARED_STEP).catch(async (over: unknown) => {
      // Without the database, this process's own count still holds.
      if (over instanceof RateLimiterRes) await requests.block(client, Math.ceil(over.msBeforeNext / 1000));
    });
  }

  return {
    requests(req, _res, next) {
      count(clientOf(req)).then(
        () => next(),
        (over: unknown) => next(over instanceof RateLimiterRes ? tooMany(req, 'requests', over) : over),
      );
    },

    async guessing(req, attempt) {
      const client = clientOf(req);
      const used = await guesses.get(client);
      if (used && used.remainingPoints === 0) throw tooMany(req, 'wrong codes or PINs', used);
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof Refusal && GUESSES.includes(error.code)) await guesses.penalty(client);
        throw error;
      }
    },
  };
}

export async function forgetOldRateLimits(db: Database): Promise<void> {
  await db('rate_limits').where('expire', '<', Date.now()).delete();
}
