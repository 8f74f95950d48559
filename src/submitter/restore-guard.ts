import { type Database, query } from '../database/connection.js';
import { halt } from './halt.js';

export interface RestoreGuard {
  /** Halts the anchor if the database has gone back in time under this process. */
  check(db: Database): Promise<void>;
  /** Call it once an envelope is committed. */
  remember(innerHash: string): void;
}

/** A start compares the channels with the ledger. This covers a restore or a failover with no restart. */
export function createRestoreGuard(): RestoreGuard {
  let mostSent = 0n;
  let newestEnvelope: string | null = null;
  return {
    remember: (innerHash) => void (newestEnvelope = innerHash),
    async check(db) {
      // Only what was known before the query began, since checks may overtake each other.
      const before = { mostSent, newestEnvelope };
      const [{ sent, is_known }] = (await query(
        db,
        `SELECT (SELECT coalesce(sum(sequence), 0) FROM channels) AS sent,
                EXISTS (SELECT FROM envelopes WHERE inner_hash = :newestEnvelope) AS is_known`,
        { newestEnvelope },
      )) as [{ sent: string; is_known: boolean }];
      if (BigInt(sent) > mostSent) mostSent = BigInt(sent);
      if (BigInt(sent) >= before.mostSent && (is_known || before.newestEnvelope === null)) return;
      await halt(db);
      mostSent = 0n;
      newestEnvelope = null;
    },
  };
}
