import { addMs } from '../common/clock.js';
import { query } from '../database/connection.js';
import type { Step, WorkSource } from '../submitter/work.js';
import type { Engine } from './engine.js';
import { LANES, type Patch, type Payout, problemPatch } from './payout.js';
import { settlePayouts } from './settlement.js';
import { fundersOf, keyOf } from './signers.js';
import { stepOf } from './steps.js';
import { savePayouts } from './store.js';

const BROKEN_ROW_RETRY_MS = 60_000;

/**
 * Claims go first. Then the owners take turns, so that one's large run cannot starve another's single payout.
 * The recursion hops from owner to owner through the index, so the cost does not grow with the backlog.
 */
const LEASE = `
  WITH RECURSIVE owners AS (
    (SELECT owner FROM payouts WHERE lane IS NOT NULL ORDER BY owner LIMIT 1)
    UNION ALL
    SELECT (SELECT owner FROM payouts WHERE lane IS NOT NULL AND owner > owners.owner ORDER BY owner LIMIT 1)
    FROM owners WHERE owner IS NOT NULL
  ), chosen AS MATERIALIZED (
    SELECT heads.* FROM owners, LATERAL (
      SELECT id, lane <> ${LANES.claim} AS can_wait, number, row_number() OVER (ORDER BY lane, number) AS turn
      FROM payouts WHERE lane IS NOT NULL AND owner = owners.owner ORDER BY lane, number LIMIT :limit
    ) AS heads
    ORDER BY can_wait, turn, number LIMIT :limit
  )
  SELECT locked.* FROM chosen, LATERAL (
    SELECT * FROM payouts WHERE id = chosen.id FOR NO KEY UPDATE SKIP LOCKED
  ) AS locked
  WHERE locked.lane IS NOT NULL
  ORDER BY chosen.can_wait, chosen.turn, chosen.number`;

/** Payouts' opens, sweeps and returns, as work for the submitter. */
export function payoutWork(engine: Engine): WorkSource {
  const { keys, clock, log } = engine;
  return {
    name: 'payouts',
    hasWork: async (db) =>
      (await query(db, 'SELECT FROM payouts WHERE lane IS NOT NULL ORDER BY owner LIMIT 1')).length > 0,
    settle: (trx, envelope, verdicts) => settlePayouts(engine, trx, envelope, verdicts),

    async lease(trx, limit) {
      const payouts = await query<Payout>(trx, LEASE, { limit });
      const funderKey = await fundersOf(trx, keys, payouts);
      const broken: [Payout, Patch][] = [];

      function* steps(): Generator<Step> {
        for (const payout of payouts) {
          try {
            const funder = payout.funder && payout.plan?.kind === 'open' ? funderKey(payout.funder) : null;
            yield stepOf(payout, { operator: keys.operator, account: () => keyOf(keys, payout), funder });
          } catch (error) {
            log.error({ err: error, payout: payout.id }, "a payout's operations could not be built");
            const problem = problemPatch(
              payout,
              'its operations could not be built; the log has the cause',
              clock.now(),
            );
            broken.push([
              payout,
              { lane: null, plan: null, check_at: addMs(clock.now(), BROKEN_ROW_RETRY_MS), ...problem },
            ]);
          }
        }
      }

      return {
        steps: steps(),
        async bind(envelopes) {
          const bound = payouts.flatMap((payout): [Payout, Patch][] => {
            const envelope = envelopes.get(payout.id);
            return envelope ? [[payout, { envelope, lane: null }]] : [];
          });
          await savePayouts(engine, trx, [...bound, ...broken]);
        },
      };
    },
  };
}
