/** Who is signed in to the console. A session is checked against its key on every request, and dies with it. */
import { randomBytes } from 'node:crypto';
import { addSeconds } from '../common/clock.js';
import { Refusal } from '../common/errors.js';
import { hmac, isSameSecret, sha256 } from '../common/hashing.js';
import { query } from '../database/connection.js';
import { type Partner, partnerOfKey, partnerOfKeyHash } from '../partners/partners.js';
import type { Engine } from '../payouts/engine.js';

export const SESSION_SECONDS = 8 * 3600;

export interface Session {
  /** `null` for the operator. */
  partner: Partner | null;
  /** Every form carries it. It follows from the cookie, which no other site can read. */
  formToken: string;
  startedAt: Date;
}

export interface Sessions {
  /** Resolves with the cookie's value. */
  start(key: string): Promise<string>;
  find(token: string): Promise<Session | undefined>;
  end(token: string): Promise<void>;
}

interface SessionRow {
  is_operator: boolean;
  key_proof: Buffer;
  created_at: Date;
}

export function createSessions({ db, clock }: Pick<Engine, 'db' | 'clock'>, operatorKey?: string): Sessions {
  const oldestAlive = (): Date => addSeconds(clock.now(), -SESSION_SECONDS);

  return {
    async start(key) {
      const isOperator = operatorKey !== undefined && isSameSecret(key, operatorKey);
      if (!isOperator && !(await partnerOfKey(db, key)))
        throw new Refusal(
          'unauthorized',
          'WRONG_KEY',
          'that key is not valid. Check that you copied all of it',
        );
      const token = randomBytes(32).toString('base64url');
      await db('console_sessions').where('created_at', '<', oldestAlive()).delete();
      await db('console_sessions').insert({
        token_hash: sha256(token),
        is_operator: isOperator,
        // A person chose the operator's key, so it could be guessed from a plain hash.
        key_proof: isOperator ? hmac(token, key) : sha256(key),
        created_at: clock.now(),
      });
      return token;
    },

    async find(token) {
      const [row] = await query<SessionRow>(
        db,
        'SELECT * FROM console_sessions WHERE token_hash = :hash AND created_at >= :oldest',
        { hash: sha256(token), oldest: oldestAlive() },
      );
      if (!row) return undefined;
      const session = { formToken: hmac(token, 'forms').toString('base64url'), startedAt: row.created_at };
      if (row.is_operator) {
        const isSameKey = operatorKey !== undefined && isSameSecret(hmac(token, operatorKey), row.key_proof);
        return isSameKey ? { ...session, partner: null } : undefined;
      }
      const partner = await partnerOfKeyHash(db, row.key_proof);
      return partner && { ...session, partner };
    },

    async end(token) {
      await query(db, 'DELETE FROM console_sessions WHERE token_hash = :hash', { hash: sha256(token) });
    },
  };
}
