/** A batch's claims over time. They are counted as they happen, so that a chart reads no payout. */
import { query, type Transaction } from '../database/connection.js';
import type { Engine } from '../payouts/engine.js';
import type { Batch } from './batch.js';

const FINEST_STEP_SECONDS = 10;
/** Each is a multiple of the finest. */
const STEPS_SECONDS = [FINEST_STEP_SECONDS, 60, 300, 1800, 3600, 6 * 3600];
const COARSEST_STEP_SECONDS = 86_400;
const MAX_POINTS = 120;

export interface Timeline {
  stepSeconds: number;
  /** `count` rows were claimed in the step that begins `at`, and `total` by its end. */
  points: { at: string; count: number; total: number }[];
}

const stepOf = (time: Date, seconds: number): number => Math.floor(time.getTime() / 1000 / seconds);
const startOf = (step: number, seconds: number): Date => new Date(step * seconds * 1000);

export async function countClaims(trx: Transaction, { id }: Batch, count: number, now: Date): Promise<void> {
  await query(
    trx,
    `INSERT INTO batch_claims VALUES (:id, :at, :count)
     ON CONFLICT (batch_id, at) DO UPDATE SET count = batch_claims.count + excluded.count`,
    { id, count, at: startOf(stepOf(now, FINEST_STEP_SECONDS), FINEST_STEP_SECONDS) },
  );
}

/** Every step from its start until now or its end, empty ones too. */
export async function claimsOverTime({ db, clock }: Engine, batch: Batch): Promise<Timeline> {
  const { id, started_at: from } = batch;
  if (!from) return { stepSeconds: FINEST_STEP_SECONDS, points: [] };
  const until = batch.ended_at ?? clock.now();
  const lengthAt = (seconds: number): number =>
    Math.max(0, stepOf(until, seconds) - stepOf(from, seconds)) + 1;
  const stepSeconds = STEPS_SECONDS.find((each) => lengthAt(each) <= MAX_POINTS) ?? COARSEST_STEP_SECONDS;
  const [first, length] = [stepOf(from, stepSeconds), lengthAt(stepSeconds)];
  // Replicas' clocks differ a little, so a claim may be dated just outside the range.
  const steps = await query<{ index: number; count: bigint }>(
    db,
    `SELECT least(greatest(CAST(floor(extract(epoch FROM at) / :stepSeconds) AS integer) - :first, 0), :last) AS index,
            sum(count) AS count
     FROM batch_claims WHERE batch_id = :id GROUP BY 1`,
    { id, stepSeconds, first, last: length - 1 },
  );
  const counts = new Map(steps.map(({ index, count }) => [index, Number(count)]));
  let total = 0;
  const points = Array.from({ length }, (_, index) => {
    const count = counts.get(index) ?? 0;
    return { at: startOf(first + index, stepSeconds).toISOString(), count, total: (total += count) };
  });
  return { stepSeconds, points };
}
