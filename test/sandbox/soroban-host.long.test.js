import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Asset, Operation, StrKey } from '@stellar/stellar-sdk';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { findHost } from '../../dist/src/sandbox/soroban/host-process.js';
import { runCommand } from '../support/processes.js';
import { describeWithSoroban } from '../support/soroban.js';
import { alice, bob, feeBump, pay, root, USD } from './setup.js';
import {
  balanceKey,
  contractWalletOf,
  furnish,
  instanceKey,
  transfer,
  UNIT,
  USD_TOKEN,
} from './soroban-setup.js';

const WALLET = StrKey.encodeContract(Buffer.alloc(32, 7));
const cleanUps = [];
let dataDir;

beforeEach(() => {
  dataDir = mkdtempSync(join(tmpdir(), 'bridgelet-test-soroban-'));
});

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  rmSync(dataDir, { recursive: true });
});

async function open(options) {
  const sandbox = await startSandbox({ port: 0, ...options });
  cleanUps.push(sandbox.stop);
  return contractWalletOf(sandbox);
}

describeWithSoroban('the Soroban host', () => {
  const snapshot = async (sandbox) => [
    await sandbox.ask('getLatestLedger'),
    await sandbox.ask('getTransactions', { startLedger: 2 }),
    await sandbox.ask('getEvents', { startLedger: 2 }),
    await sandbox.ask('getLedgerEntries', {
      keys: [instanceKey(USD_TOKEN), balanceKey(USD_TOKEN, WALLET)].map((key) => key.toXdr('base64')),
    }),
    await sandbox.balance(alice),
    await sandbox.balance(alice, USD),
  ];

  test('contracts survive a kill and a clean stop, and old ledgers keep the lifetimes that they had', async () => {
    const flags = ['--data-dir', dataDir, '--min-persistent-ttl', '12', '--max-entry-ttl', '40'];
    const command = runCommand(['sandbox', '--manual', '--port', '0', ...flags], {
      env: { SANDBOX_SOROBAN_HOST: findHost() },
    });
    cleanUps.push(() => command.stop('SIGKILL'));
    const first = contractWalletOf({ url: (await command.printed(/http:\S+/))[0] });
    await furnish(first);
    const created = await first.entry(instanceKey(USD_TOKEN));
    expect(created.liveUntilLedgerSeq).toBe(created.lastModifiedLedgerSeq + 11);
    await first.deployEscrow();
    await first.apply(feeBump(await first.prepare(alice, transfer(USD_TOKEN, alice, WALLET, UNIT)), bob));
    const doomed = await first.prepare(alice, transfer(USD_TOKEN, alice, bob, 49n * UNIT));
    await first.submit(await first.build(root, [pay(bob, '1', USD, alice)], { signers: [root, alice] }));
    expect((await first.apply(doomed)).status).toBe('FAILED');
    const before = await snapshot(first);
    await command.stop('SIGKILL');

    // The first round replays the journal, and leaves a checkpoint for the second.
    for (let round = 0; round < 2; round++) {
      await expect(open({ dataDir, sorobanHost: 'off' })).rejects.toThrow('has Soroban transactions');
      const again = await open({ dataDir });
      expect(again.hasSoroban).toBe(true);
      expect(await snapshot(again)).toEqual(before);
      await again.stop();
    }
    // Entries now outlive the maximum.
    const last = await open({ dataDir, maxEntryTtl: 11 });
    await last.invoke(alice, transfer(USD_TOKEN, alice, WALLET, UNIT));
    expect(await last.balance(alice, USD)).toBe(47n * UNIT);
  });

  test('while it is broken, classic ledgers close and contract calls wait', async () => {
    const working = await open();
    await furnish(working);
    const asset = new Asset('EUR', root.address);
    const { sorobanData } = (
      await working.prepare(root, Operation.createStellarAssetContract({ asset }))
    ).toEnvelope().v1.tx.ext;

    const sorobanHost = join(dataDir, 'host');
    writeFileSync(sorobanHost, '#!/bin/sh\nexit 3\n', { mode: 0o755 });
    const sandbox = await open({ sorobanHost });
    await sandbox.succeed(root, [
      Operation.createAccount({ destination: alice.address, startingBalance: '100' }),
    ]);
    const tx = await sandbox.build(alice, [Operation.createStellarAssetContract({ asset })], { sorobanData });
    expect((await sandbox.server.simulateTransaction(tx)).error).toContain('ended with status 3');
    await sandbox.server.sendTransaction(tx);
    await sandbox.succeed(root, [pay(alice)]);
    expect((await sandbox.receipt(tx)).status).toBe('NOT_FOUND');
    expect(await sandbox.balance(alice)).toBe(101n * UNIT);

    rmSync(sorobanHost);
    symlinkSync(findHost(), sorobanHost);
    await sandbox.next();
    const { status, fee } = await sandbox.receipt(tx);
    expect(status).toBe('SUCCESS');
    expect(await sandbox.balance(alice)).toBe(101n * UNIT - fee);
  });
});
