import { query, type Transaction } from '../database/connection.js';
import type { Engine } from '../payouts/engine.js';
import type { Batch } from './batch.js';
import { releaseFloat } from './funds.js';

/**
 * A restored database does not know which rows were paid after its backup, and the ledger cannot say, since it
 * knows no rows. So no row that the backup has no payout for is ever paid. Resolves with what a person should know.
 */
export async function stopRestoredBatches({ clock }: Engine, trx: Transaction): Promise<string[]> {
  const unsure = await query<Batch>(
    trx,
    "SELECT * FROM batches WHERE status IN ('draft', 'running') AND made < count ORDER BY id FOR NO KEY UPDATE",
  );
  for (const batch of unsure) await releaseFloat(trx, batch);
  // They are kept for good, so that the same file is flagged as a repeat.
  await query(
    trx,
    `UPDATE batches SET status = 'cancelled', stopped_at = :now, due_at = :now, forget_at = NULL, waiting = NULL
     WHERE id = ANY(:ids)`,
    { now: clock.now(), ids: unsure.map(({ id }) => id) },
  );
  return unsure.map(({ id, owner, status, made, count }) =>
    status === 'draft'
      ? `Batch ${id} of ${owner} is stopped: it was a draft, and may have been started since the backup.`
      : `Batch ${id} of ${owner} is stopped after ${made} of its ${count} rows: the others may have been paid since the backup.`,
  );
}
