/** Shortens the ledgers until the engine can no longer fill them. */
import { allOpened, claimAll, queuePayouts, startAnchor, TARGET_PER_LEDGER } from '../support/anchor.js';
import { readHistory, throughput } from '../support/ledger.js';
import { noted, number } from '../support/report.js';

const STEPS = ['opens', 'sweeps'];

async function runAt(closeMs, count) {
  const world = await startAnchor(closeMs);
  try {
    const { stellar } = world;
    const wallet = await stellar.wallet();
    const { payouts } = await queuePayouts(world, count);
    const [from, startedAt] = [await stellar.latest(), performance.now()];
    await allOpened(world);
    await claimAll(world, payouts, wallet);
    // A sandbox that is short of CPU closes late, which would flatter the engine.
    const actualMs = (performance.now() - startedAt) / ((await stellar.latest()) - from);
    const { openedIn, sweptIn } = await readHistory(stellar);
    const [opens, sweeps] = [openedIn, sweptIn].map((ledgerFor) => throughput(payouts.map(ledgerFor)).mean);
    return { closeMs, actualMs, opens, sweeps };
  } finally {
    await world.stop();
  }
}

function limitOf(runs, step) {
  const firstShort = runs.findIndex((run) => run[step] < TARGET_PER_LEDGER);
  if (firstShort === -1) return `below ${number(runs.at(-1).closeMs)} ms`;
  if (firstShort === 0) return `above ${number(runs[0].closeMs)} ms`;
  return `between ${number(runs[firstShort].closeMs)} and ${number(runs[firstShort - 1].closeMs)} ms`;
}

export async function* closeTime({ closeTime: { closeTimesMs, payouts } }) {
  const runs = [];
  for (const closeMs of closeTimesMs) {
    const run = await runAt(closeMs, payouts);
    runs.push(run);
    yield noted(
      `Opens and sweeps in a ${number(closeMs)} ms ledger`,
      `${number(run.opens)} and ${number(run.sweeps)} (ledgers closed ${number(run.actualMs)} ms apart)`,
    );
    if (STEPS.every((step) => run[step] < TARGET_PER_LEDGER)) break;
  }
  for (const step of STEPS) yield noted(`Close time at which the engine limits ${step}`, limitOf(runs, step));
}
