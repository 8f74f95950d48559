import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

test('a short chaos run pays nobody twice, loses nothing and leaves nothing stuck', async () => {
  const main = fileURLToPath(new URL('main.js', import.meta.url));
  const args = [main, '--seed', '7', '--payouts', '300', '--kills', '4', '--limit-seconds', '150'];
  const output = await new Promise((resolve) =>
    execFile(process.execPath, args, (_error, stdout, stderr) => resolve(stdout + stderr)),
  );
  expect(output).toMatch(/payouts: 300,\s+kills: 4,\s+postgresCrashes: 1,/);
  expect(output).toMatch(/paidTwice: 0\nlost: 0\nstuck: 0\nbrokenPromises: 0\ntotals: 0\n.*\nPASSED/);
}, 200_000);
