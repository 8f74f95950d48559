import { type Database, query } from '../database/connection.js';

/** Why nothing may be sent and no payout accepted; `null` when all is well. */
export async function haltReason(db: Database): Promise<string | null> {
  const [row] = await query<{ halted: string | null }>(db, 'SELECT halted FROM anchor');
  return row?.halted ?? null;
}

export async function halt(db: Database, reason: string): Promise<void> {
  await query(db, 'UPDATE anchor SET halted = :reason WHERE halted IS NULL', { reason });
}
