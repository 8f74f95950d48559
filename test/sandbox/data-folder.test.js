import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Asset, Claimant, Operation } from '@stellar/stellar-sdk';
import { Signer } from '../../dist/src/common/signer.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { alice, bob, carol, create, feeBump, noop, pay, root, walletOf } from './setup.js';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const cleanUps = [];
let dataDir;
let journal;
let checkpoint;

beforeEach(() => {
  dataDir = mkdtempSync(join(tmpdir(), 'bridgelet-test-sandbox-'));
  journal = join(dataDir, 'ledgers.jsonl');
  checkpoint = join(dataDir, 'checkpoint');
});

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  rmSync(dataDir, { recursive: true });
});

async function open() {
  const sandbox = await startSandbox({ port: 0, dataDir });
  cleanUps.push(sandbox.stop);
  return { ...sandbox, ...walletOf(sandbox) };
}

async function openInChild() {
  const flags = ['sandbox', '--manual', '--port', '0', '--data-dir', dataDir];
  const child = spawn(process.execPath, [CLI, ...flags], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  cleanUps.push(kill);
  const [url] = /http:\S+/.exec(await Promise.race([once(child.stdout, 'data'), exited]));
  return { url, kill, ...walletOf({ url }) };
}

async function makeHistory(sandbox) {
  await sandbox.succeed(root, [
    create(alice),
    create(bob),
    Operation.manageData({ name: 'empty', value: '' }),
    Operation.createClaimableBalance({
      asset: Asset.native(),
      amount: '1',
      claimants: [new Claimant(bob.address)],
    }),
  ]);
  await sandbox.submit(feeBump(await sandbox.build(alice, [pay(bob)]), root));
  await sandbox.submit(await sandbox.build(bob, [pay(carol)]));
  await sandbox.next();
}

async function everythingIn({ url, get }) {
  const paths = [
    '/ledgers',
    '/claimable_balances',
    `/accounts/${bob.address}/transactions`,
    '/operations?include_failed=true&join=transactions',
  ];
  const accounts = [root, alice, bob].map(({ address }) => `/accounts/${address}`);
  const answers = await Promise.all([...paths, ...accounts].map((path) => get(path)));
  return answers.map(({ body }) => JSON.stringify(body).replaceAll(url, ''));
}

test('has one owner, and comes back whole once that owner is killed', async () => {
  const first = await openInChild();
  await makeHistory(first);
  const before = await everythingIn(first);
  const waiting = await first.build(alice, [noop()]);
  await first.submit(waiting);
  await expect(open()).rejects.toThrow('Another sandbox is using');
  await first.kill();

  const second = await open();
  expect(await everythingIn(second)).toEqual(before);
  expect((await second.submit(waiting)).tx_status).toBe('PENDING');
});

test.each([
  ['cut short', (line) => line.slice(0, 200)],
  ['whole but for its line break', (line) => line],
  ['with a hole', (line) => `${'\0'.repeat(100)}${line.slice(100)}\n`],
])('drops a last write that is %s, and goes on from there', async (_what, tear) => {
  const first = await open();
  await makeHistory(first);
  const [before, whole] = [await everythingIn(first), readFileSync(journal, 'utf8')];
  await first.succeed(alice, [pay(bob, '9')]);
  await first.stop();
  writeFileSync(journal, whole + tear(readFileSync(journal, 'utf8').slice(whole.length, -1)));

  const second = await open();
  expect(await everythingIn(second)).toEqual(before);
  await second.succeed(alice, [noop()]);
  const after = await everythingIn(second);
  await second.stop();
  expect(await everythingIn(await open())).toEqual(after);
});

test.each([
  ['a line that cannot be read', (text) => text.replace('{', '['), 'damaged at byte 0'],
  ['a changed ledger', (text) => text.replace('1800000000', '1800000001'), 'damaged at ledger 3'],
])('is refused, and left as it is, with %s before its end', async (_what, damage, message) => {
  const sandbox = await open();
  await makeHistory(sandbox);
  await sandbox.stop();
  const damaged = damage(readFileSync(journal, 'utf8'));
  writeFileSync(journal, damaged);
  await expect(open()).rejects.toThrow(message);
  expect(readFileSync(journal, 'utf8')).toBe(damaged);
});

test('remembers which signatures were not valid, since a replay verifies none', async () => {
  const first = await open();
  await makeHistory(first);
  // This key ends as alice's does, so her signature is tried against it. Taken as valid, it would
  // reach the threshold alone and leave bob's signature unused.
  const lookalike = Buffer.concat([Buffer.alloc(28), alice.publicKey.subarray(-4)]);
  await first.succeed(alice, [
    Operation.setOptions({ signer: { sha256Hash: lookalike, weight: 2 } }),
    Operation.setOptions({ signer: { ed25519PublicKey: bob.address, weight: 1 }, medThreshold: 2 }),
  ]);
  await first.succeed(alice, [pay(bob)], { signers: [alice, bob] });
  const before = await everythingIn(first);
  await first.stop();
  rmSync(checkpoint);
  expect(await everythingIn(await open())).toEqual(before);
});

describe('a checkpoint', () => {
  test('is written at a stop, and the ledgers after it are replayed on top', async () => {
    const first = await open();
    await makeHistory(first);
    await first.stop();
    const older = readFileSync(checkpoint);

    const second = await open();
    const balanceId = (await second.records('/claimable_balances'))[0].id;
    await second.succeed(bob, [Operation.claimClaimableBalance({ balanceId })]);
    const before = await everythingIn(second);
    await second.stop();
    writeFileSync(checkpoint, older);
    expect(await everythingIn(await open())).toEqual(before);
  });

  test('is written at the first empty ledger after 10,000 operations', async () => {
    const sandbox = await open();
    const sources = Array.from({ length: 10 }, () => Signer.random());
    await sandbox.succeed(
      root,
      sources.map((key) => create(key)),
    );
    for (let ledger = 0; ledger < 10; ledger++) {
      for (const key of sources) await sandbox.submit(await sandbox.build(key, Array(100).fill(noop())));
      await sandbox.next();
    }
    expect(existsSync(checkpoint)).toBe(false);
    await sandbox.next();
    expect(existsSync(checkpoint)).toBe(true);
  });

  test.each([0, 20, -1])('is ignored when it is cut at byte %d', async (end) => {
    const first = await open();
    await makeHistory(first);
    const before = await everythingIn(first);
    await first.stop();
    writeFileSync(checkpoint, readFileSync(checkpoint).subarray(0, end));
    expect(await everythingIn(await open())).toEqual(before);
  });
});

test('starts again from ledger 2 after a reset', async () => {
  const first = await open();
  await makeHistory(first);
  await first.post('/_sandbox/reset');
  await first.succeed(root, [create(carol)]);
  await first.stop();
  expect(await (await open()).records('/payments')).toMatchObject([{ account: carol.address }]);
});
