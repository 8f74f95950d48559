// npm run chaos [-- --rpc --seed N --payouts N --kills N --limit-seconds N --without-invariant-3]
import assert from 'node:assert/strict';
import { cp, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { runChaos } from './run.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const { values } = parseArgs({
  options: {
    rpc: { type: 'boolean', default: false },
    seed: { type: 'string', default: '1' },
    payouts: { type: 'string', default: '10000' },
    kills: { type: 'string', default: '100' },
    'limit-seconds': { type: 'string', default: '1200' },
    'without-invariant-3': { type: 'boolean' },
  },
});

/** For each adapter: its file, the line that looks a hash up, and the source account if nothing was found. */
const LOOKUPS = {
  horizon: {
    file: 'horizon/horizon.js',
    lookup: 'const included = await findIncluded(endpoint, innerHash);',
    sender: 'included ? undefined : (await readAccountAt(endpoint, source)).account',
  },
  rpc: {
    file: 'rpc/fate.js',
    lookup: 'const { found } = await lookUp(client, sent.innerHash);',
    sender:
      "found ? undefined : (await (await import('./accounts.js')).readAccount(client, sent.source, [])).account",
  },
};

/** A copy of the build that takes an unknown hash for proof that an envelope is dead. */
async function trustingBuild() {
  const folder = await mkdtemp(path.join(tmpdir(), 'bridgelet-trusting-'));
  for (const name of ['dist', 'package.json', 'stellar.toml'])
    await cp(path.join(root, name), path.join(folder, name), { recursive: true });
  for (const name of ['node_modules', 'public'])
    await symlink(path.join(root, name), path.join(folder, name));
  const { file: name, lookup, sender } = LOOKUPS[values.rpc ? 'rpc' : 'horizon'];
  const file = path.join(folder, 'dist/src/ledger', name);
  const source = await readFile(file, 'utf8');
  assert(source.includes(lookup), 'The adapter has changed, so this no longer removes the invariant.');
  // Set-up transactions, which no channel sends, keep their patience.
  const trusting = `${lookup}
    const sender = ${sender};
    if (sender?.holdings.get('native').balance === 0n) return { state: 'dead', sourceSequence: sender.sequence };`;
  await writeFile(file, source.replace(lookup, trusting));
  return folder;
}

const mutant = values['without-invariant-3'] ? await trustingBuild() : undefined;
const kills = Number(values.kills);
const started = Date.now();
const seconds = () => Math.round((Date.now() - started) / 1000);
const { faults, outcomes, done, audit } = await runChaos(
  {
    rpc: values.rpc,
    seed: values.seed,
    payouts: Number(values.payouts),
    kills,
    postgresCrashes: Math.ceil(kills / 20),
    concurrency: Math.min(400, Math.ceil(Number(values.payouts) / 3)),
    spellMs: 2400,
    limitSeconds: Number(values['limit-seconds']),
    main: mutant && path.join(mutant, 'dist/src/cli/main.js'),
  },
  (sofar) =>
    sofar.kills % 10 === 0 && console.log(`${seconds()} s: ${sofar.payouts} payouts, ${sofar.kills} kills`),
).finally(() => mutant && rm(mutant, { recursive: true }));

console.log(`Seed ${values.seed}, ${seconds()} s.`, done, outcomes);
for (const [kind, found] of Object.entries(faults))
  console.log(`${kind}: ${found.length}`, ...found.slice(0, 3));
console.log(`The anchor's own audit: ${audit.summary}`);
const passed = Object.values(faults).flat().length === 0 && done.kills === kills && audit.code === 0;
console.log(passed ? 'PASSED' : 'FAILED');
process.exitCode = passed ? 0 : 1;
