import { eventually } from '../../test/support/processes.js';
import { startProxy } from '../../test/support/proxy.js';
import { restart } from './anchor.js';
import { afterLedgers } from './ledger.js';

/** The server takes a few ledgers to learn the network's pace. */
const SETTLING_LEDGERS = 6;
/** The slow pass skips accounts that were read in the last 60 ledgers. */
const AGEING_LEDGERS = 100;

async function feedCaughtUp({ sql, stellar }) {
  const cursor = async () => (await sql('SELECT feed_cursor FROM anchor'))[0].feed_cursor;
  const unread = async () =>
    (await stellar.get(`/payments?limit=1&cursor=${await cursor()}`))._embedded.records;
  await eventually(async () => (await unread()).length === 0, 'the payments feed to catch up', 300_000);
}

/** Counts what an anchor that only waits asks of Horizon, at a proxy between the two. It stops the server. */
export async function countHorizonRequests(world, watchedLedgers) {
  const { stellar } = world;
  await feedCaughtUp(world);
  // As after a long wait, so that the slow pass is at work and is counted.
  await world.sql(
    `UPDATE payouts SET known_ledger = known_ledger - ${AGEING_LEDGERS} WHERE id IN (
       SELECT id FROM payouts WHERE status = 'pending_payment' ORDER BY known_ledger LIMIT ${watchedLedgers * 2})`,
  );
  const proxy = await startProxy(stellar.url);
  try {
    await restart(world, { env: { STELLAR_HORIZON_URL: proxy.url } });
    const from = await afterLedgers(stellar, SETTLING_LEDGERS);
    const startedAt = performance.now();
    const paths = [];
    proxy.fault = ({ path }) => void paths.push(path);
    const to = await afterLedgers(stellar, watchedLedgers, 100);
    return {
      total: paths.length,
      accountReads: paths.filter((path) => path.startsWith('/accounts/')).length,
      ledgers: to - from,
      seconds: (performance.now() - startedAt) / 1000,
    };
  } finally {
    await world.server.stop();
    await proxy.stop();
  }
}
