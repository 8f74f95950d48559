/** Shortens the ledgers until the engine can no longer fill them. */
import { TARGET_PER_LEDGER } from '../support/anchor.js';
import { drain } from '../support/drain.js';
import { noted, number } from '../support/report.js';

const STEPS = ['opens', 'sweeps'];

function limitOf(runs, step) {
  const firstShort = runs.findIndex((run) => run[step].mean < TARGET_PER_LEDGER);
  if (firstShort === -1) return `below ${number(runs.at(-1).closeMs)} ms`;
  if (firstShort === 0) return `above ${number(runs[0].closeMs)} ms`;
  return `between ${number(runs[firstShort].closeMs)} and ${number(runs[firstShort - 1].closeMs)} ms`;
}

export async function* closeTime({ closeTime: { closeTimesMs, payouts } }) {
  const runs = [];
  for (const closeMs of closeTimesMs) {
    const run = await drain(closeMs, payouts);
    runs.push(run);
    yield noted(
      `Opens and sweeps in a ${number(closeMs)} ms ledger`,
      `${number(run.opens.mean)} and ${number(run.sweeps.mean)} (ledgers closed ${number(run.actualMs)} ms apart)`,
    );
    if (STEPS.every((step) => run[step].mean < TARGET_PER_LEDGER)) break;
  }
  for (const step of STEPS) yield noted(`Close time at which the engine limits ${step}`, limitOf(runs, step));
}
