/** `serve` as a newcomer runs it, with its own Postgres and ledger; and as replicas. */
import { execSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { describeInBrowser, launchBrowser, PHONE } from '../support/browser.js';
import { createDatabase } from '../support/database.js';
import { eventually, freePort, runCommand } from '../support/processes.js';
import { stellarAt, stroops } from '../support/stellar.js';
import { call } from '../support/world.js';

const commands = [];
const folders = [];
function run(args, cwd, env) {
  commands.push(runCommand(args, { cwd, env }));
  return commands.at(-1);
}
function newFolder() {
  folders.push(mkdtempSync(path.join(tmpdir(), 'bridgelet-serve-')));
  return folders.at(-1);
}
const demoIn = (folder) => JSON.parse(readFileSync(path.join(folder, '.data', 'demo.json'), 'utf8'));

afterAll(async () => {
  await Promise.all(commands.map((command) => command.stop()));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

describe('with no settings but its ports', () => {
  let folder, env, server, demo, stellar;
  async function start() {
    server = run(['serve'], folder, env);
    await server.printed(/curl .*\n/);
  }
  const printedLink = () => /http\S+\/c\/\S+/.exec(server.output)?.[0];
  beforeAll(async () => {
    folder = newFolder();
    env = { PORT: String(await freePort()), SANDBOX_PORT: String(await freePort()), SANDBOX_CLOSE_MS: '100' };
    await start();
    demo = demoIn(folder);
    stellar = stellarAt(demo.horizonUrl, { usdc: demo.assets.USDC });
  });

  test('it sets up the demo, and the curl line that it prints works', async () => {
    expect(statSync(path.join(folder, '.data', 'demo.json')).mode & 0o777).toBe(0o600);
    expect(await stellar.balance(demo.fundingAccount)).toBe(stroops(10_000_000 - 25));
    expect(await stellar.balance(demo.operatorAccount, 'native')).toBeGreaterThan(stroops(1_500_000));
    const payout = JSON.parse(execSync(/curl .*/.exec(server.output)[0], { stdio: 'pipe' }));
    expect(await stellar.balance(payout.publicKey)).toBe(stroops(10));
  });

  test('it comes back with all its data after kill -9 and after Ctrl-C, and the audit works either way', async () => {
    const link = printedLink();
    await server.stop('SIGKILL');
    await start();
    expect(await run(['audit'], folder, env).exited).toBe(0);
    expect(await server.stop('SIGINT')).toBe(0);
    const audit = run(['audit'], folder, env);
    expect([await audit.exited, audit.output]).toEqual([0, '2 payouts, 3 XLM lent, 0 differences.\n']);
    await start();
    expect([printedLink(), demoIn(folder)]).toEqual([link, demo]);
    expect(await stellar.balance(demo.fundingAccount)).toBe(stroops(10_000_000 - 35));
  });

  describeInBrowser('in a browser', () => {
    test('the printed link is claimed to the printed wallet, with JavaScript off', async () => {
      const browser = await launchBrowser();
      try {
        const page = await (await browser.newContext({ ...PHONE, javaScriptEnabled: false })).newPage();
        const headers = (await page.goto(printedLink())).headers();
        expect(headers).toMatchObject({
          'referrer-policy': 'no-referrer',
          'cache-control': 'no-store',
          'x-frame-options': 'DENY',
        });
        expect(await page.innerText('h1')).toMatch(/sent you\s+25 USDC/);
        await page.getByRole('link', { name: 'Paste an address' }).click();
        await page.getByLabel('Your Stellar address').fill(` ${demo.walletAccount} `);
        await page.getByRole('button', { name: 'Continue' }).click();
        await page.getByRole('button', { name: 'Receive 25 USDC' }).click();
        await page.getByText('Stellar transaction').waitFor();
        expect(await stellar.balance(demo.walletAccount)).toBe(stroops(25));
      } finally {
        await browser.close();
      }
    });
  });

  test('a wrong setting or another key stops the start, by name', async () => {
    await server.stop();
    for (const [name, value] of [
      ['MAX_OPS_PER_LEDGER', 'many'],
      ['ENCRYPTION_KEY', '0'.repeat(64)],
    ]) {
      const refused = run(['serve'], folder, { ...env, [name]: value });
      expect([await refused.exited, refused.output]).toEqual([1, expect.stringContaining(name)]);
      expect(refused.output).not.toContain('    at ');
    }
  });
});

test('replicas that start together set up once; an API and a worker share the work; SIGTERM drains', async () => {
  const [folder, database] = [newFolder(), await createDatabase()];
  const [ledgerUrl] = await run(['sandbox', '--port', '0', '--close-ms', '100'], folder).printed(/http:\S+/);
  const ports = await Promise.all([freePort(), freePort(), freePort()]);
  const [api, worker, both] = ['api', 'worker', 'all'].map((role, index) =>
    run(['serve', '--role', role], folder, {
      PORT: String(ports[index]),
      DATABASE_URL: database.url,
      STELLAR_HORIZON_URL: ledgerUrl,
    }),
  );
  await Promise.all([api, worker, both].map((replica) => replica.printed(/is running/)));
  const demo = demoIn(folder);
  const stellar = stellarAt(ledgerUrl, { usdc: demo.assets.USDC });
  await both.stop('SIGKILL');

  const request = {
    headers: { 'X-API-Key': demo.apiKey },
    body: { fundingSource: demo.fundingAccount, amount: '1', asset: 'USDC', expiresIn: 3600 },
  };
  const send = (port) => call(`http://127.0.0.1:${port}/accounts`, request);
  expect([(await send(ports[0])).status, (await send(ports[1])).status]).toEqual([201, 404]);
  expect(await stellar.balance(demo.fundingAccount)).toBe(stroops(10_000_000 - 26));

  expect(await worker.stop()).toBe(0);
  const waiting = send(ports[0]);
  await eventually(
    async () => (await database.query("SELECT FROM payouts WHERE status = 'initializing'")).length > 0,
  );
  expect(await api.stop()).toBe(0);
  expect(await waiting).toMatchObject({
    status: 202,
    body: { status: 'initializing', claimUrl: expect.any(String) },
  });
  await database.drop();
});
