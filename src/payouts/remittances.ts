/** Money that goes anywhere but to a payout's recipient: the record of refunds, and what the operator owes. */
import { randomUUID } from 'node:crypto';
import { accountOf } from '../common/addresses.js';
import type { Asset } from '../common/assets.js';
import { addMs } from '../common/clock.js';
import { forEachIsolated } from '../common/loop.js';
import type { Memo } from '../common/memo.js';
import { inTransaction, insertRows, query, type Transaction } from '../database/connection.js';
import { signal } from '../database/signals.js';
import { BASE_RESERVE } from '../ledger/ledger.js';
import type { Step, Verdict, WorkSource } from '../submitter/work.js';
import { nextLook } from './backoff.js';
import type { Engine } from './engine.js';
import type { Owner, Way } from './payout.js';
import { covers, explainObstacle, routeTo, spendableOf } from './receiving.js';
import { operatorCost, transferOperations } from './steps.js';
import { lockPayouts, savePayouts } from './store.js';
import { spend } from './tallies.js';

/** They go before payouts, so they take only this much of each round. */
const MAX_PER_ROUND = 20;
const LEASE_MS = 30_000;
/** After this many failed payments, the money is left as a claimable balance, which nobody can refuse. */
const MAX_FAILURES = 3;

export interface NewRemittance {
  payout_id: string;
  /** `new_account` is the operator's gift of lumens to a depositor who has no account. */
  purpose: 'refund' | 'new_account';
  asset: Asset;
  amount: bigint;
  destination: string;
  memo: Memo | null;
  /** `null` while the operator owes it. */
  hash: string | null;
}

interface Remittance extends NewRemittance {
  id: string;
  /** Set once the destination has been read, and so it is ready to send. */
  way: Way | null;
  failures: number;
  created_at: Date;
}

export async function addRemittances(
  { clock, keys }: Engine,
  trx: Transaction,
  remittances: NewRemittance[],
): Promise<void> {
  const now = clock.now();
  const rows = remittances
    .filter(({ hash, destination }) => hash !== null || destination !== keys.operator.address)
    .map((row) => ({ ...row, id: randomUUID(), check_at: row.hash === null ? now : null, created_at: now }));
  await insertRows(trx, 'remittances', rows);
  if (rows.some(({ hash }) => hash === null)) await signal(trx, 'inspect');
}

async function chooseWay(
  engine: Engine,
  remittance: Remittance & { owner: Owner; leased_until: Date },
): Promise<void> {
  const { db, ledger, keys, clock } = engine;
  const { id, destination, asset, amount } = remittance;
  const operator = keys.operator.address;
  const [source, { account }] = await Promise.all([
    ledger.account(operator),
    ledger.account(accountOf(destination)),
  ]);
  const route = routeTo(destination, account, asset, amount);

  await inTransaction(db, async (trx) => {
    const leased = trx('remittances').where({ id, check_at: remittance.leased_until });
    if ((await leased.clone().forUpdate().select('id')).length === 0) return;
    const wait = (problem: string): Promise<number> =>
      leased.update({ problem, check_at: nextLook(clock.now(), remittance.created_at) });
    if (!covers(spendableOf(operator, source.account, asset), amount))
      return wait('the operator account cannot cover it');
    const way = route.way && remittance.failures < MAX_FAILURES ? route.way : 'claimable_balance';
    if (
      way === 'claimable_balance' &&
      !(await spend(engine, trx, 'sponsored_per_day', remittance.owner, BASE_RESERVE))
    ) {
      const cause = route.obstacle ? explainObstacle(route.obstacle, asset) : 'keeps refusing it';
      return wait(`its destination ${cause}, and today's budget for claimable balances is used up`);
    }
    await signal(trx, 'send');
    return leased.update({ way, check_at: null, problem: null });
  });
}

/** Reads the destinations of what the operator owes. Resolves with whether more may be due. */
export async function inspectRemittances(engine: Engine): Promise<boolean> {
  const now = engine.clock.now();
  const due = await query<Remittance & { owner: Owner; leased_until: Date }>(
    engine.db,
    `UPDATE remittances SET check_at = :leaseEnd
     WHERE id IN (SELECT id FROM remittances WHERE hash IS NULL AND check_at <= :now
                  ORDER BY check_at LIMIT ${MAX_PER_ROUND} FOR UPDATE SKIP LOCKED)
     RETURNING *, check_at AS leased_until, (SELECT owner FROM payouts WHERE id = payout_id)`,
    { now, leaseEnd: addMs(now, LEASE_MS) },
  );
  await forEachIsolated(
    due,
    4,
    (remittance) => chooseWay(engine, remittance),
    (error, { id }) => engine.log.warn({ err: error, remittance: id }, 'a refund could not be checked'),
  );
  return due.length === MAX_PER_ROUND;
}

function changeFor(verdict: Verdict, trx: Transaction, now: Date): object {
  if (verdict.outcome === 'applied') return { hash: verdict.inclusion.hash };
  if (verdict.outcome !== 'failed') return {};
  const problem = `its transaction failed with ${verdict.code}`;
  // Each failure costs a fee, so each doubles the wait.
  const checkAt = trx.raw("CAST(? AS timestamptz) + interval '1 second' * (2 ^ least(failures, 16) - 1)", [
    now,
  ]);
  return { way: null, problem, failures: trx.raw('failures + 1'), check_at: checkAt };
}

/** What the operator owes, as work for the submitter. */
export function remittanceWork(engine: Engine): WorkSource {
  const { operator } = engine.keys;
  const READY = 'FROM remittances WHERE hash IS NULL AND way IS NOT NULL AND envelope IS NULL';

  function stepOf({
    id,
    destination: to,
    asset,
    amount,
    way,
    memo,
    failures,
  }: Remittance & { way: Way }): Step {
    const transfer = { from: operator.address, to, asset, amount, way };
    const operations = transferOperations(operator.address, transfer);
    return {
      id,
      operations,
      signers: [operator],
      memo,
      alone: failures > 0,
      lumens: operatorCost(operator.address, transfer),
    };
  }

  return {
    name: 'remittances',
    hasWork: async (db) => (await query(db, `SELECT ${READY} LIMIT 1`)).length > 0,

    async lease(trx, limit) {
      const rows = await query<Remittance & { way: Way }>(
        trx,
        `SELECT * ${READY} ORDER BY created_at LIMIT :limit FOR UPDATE SKIP LOCKED`,
        { limit: Math.min(Math.ceil(limit / 10), MAX_PER_ROUND) },
      );
      return {
        steps: rows.map(stepOf),
        async bind(envelopes) {
          for (const [id, envelope] of envelopes) await trx('remittances').where({ id }).update({ envelope });
        },
      };
    },

    async settle(trx, envelope, verdicts) {
      const paid: string[] = [];
      for (const verdict of verdicts) {
        const [row] = await trx('remittances')
          .where({ id: verdict.id, envelope })
          .update({ envelope: null, ...changeFor(verdict, trx, engine.clock.now()) })
          .returning<Pick<Remittance, 'payout_id'>[]>('payout_id');
        if (!row) throw new Error(`remittance ${verdict.id} is not bound to envelope ${envelope}`);
        if (verdict.outcome === 'applied') paid.push(row.payout_id);
      }
      // Whoever follows these payouts sees the refund with this commit.
      await savePayouts(
        engine,
        trx,
        (await lockPayouts(trx, paid)).map((payout) => [payout, {}]),
      );
    },
  };
}
