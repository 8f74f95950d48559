import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export async function expectShortRunToPass(...flags) {
  const main = fileURLToPath(new URL('main.js', import.meta.url));
  const args = [main, ...flags, '--seed', '7', '--payouts', '150', '--kills', '3', '--limit-seconds', '300'];
  const output = await new Promise((resolve) =>
    execFile(process.execPath, args, (_error, stdout, stderr) => resolve(stdout + stderr)),
  );
  expect(output).toMatch(/payouts: 150,\s+kills: 3,\s+postgresCrashes: 1,/);
  expect(output).toMatch(/paidTwice: 0\nlost: 0\nstuck: 0\nbrokenPromises: 0\ntotals: 0\n.*\nPASSED/);
}
