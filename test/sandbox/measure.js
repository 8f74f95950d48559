// Measures the built sandbox under full ledgers of payouts, then restarts it from its data folder.
//   node test/sandbox/measure.js [payouts] [--sweep]
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Networks } from '@stellar/stellar-sdk';
import { Signer } from '../../dist/src/common/signer.js';
import { int32, int64 } from '../../dist/src/sandbox/core/xdr-bytes.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { clientOf } from './client.js';

const XLM = 10_000_000n;
const AMOUNT = int64(5n * XLM);
/** 17 fee-bumped transactions of 19 payouts and 20 signatures fill 986 of a ledger's 1,000 operations. */
const [CHANNELS, PAYOUTS_A_TRANSACTION] = [17, 19];

const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
const NETWORK_ID = sha256(Buffer.from(Networks.TESTNET));
const root = new Signer(NETWORK_ID);

// The envelopes are written byte by byte, because the SDK would take minutes to build a million operations.
const id = ({ publicKey }) => Buffer.concat([int32(0), publicKey]);
const USDC = Buffer.concat([int32(1), Buffer.from('USDC'), id(root)]);
const operation = (source, type, ...body) => Buffer.concat([int32(1), id(source), int32(type), ...body]);
const create = (source, account, balance) => operation(source, 0, id(account), int64(balance));
const pay = (source, destination) => operation(source, 1, id(destination), USDC, AMOUNT);
const trust = (source, limit) => operation(source, 6, USDC, limit);
const merge = (source, destination) => operation(source, 8, id(destination));

function signed(parts, signers) {
  const hash = sha256(NETWORK_ID, ...parts);
  const signatures = signers.flatMap((key) => [key.publicKey.subarray(-4), int32(64), key.sign(hash)]);
  return Buffer.concat([...parts, int32(signers.length), ...signatures]);
}

function feeBumped(source, sequence, operations, signers) {
  const head = [int32(2), id(source), int32(0), int64(sequence), int32(0, 0, operations.length)];
  const inner = signed([...head, ...operations, int32(0)], [source, ...signers]);
  const fee = int64(100n * BigInt(operations.length + 1));
  return signed([int32(5), id(root), fee, inner, int32(0)], [root]).toString('base64');
}

/** The sandbox has a process of its own, so that the figures leave out the client's work. */
async function serve(dataDir) {
  const { url, stop } = await startSandbox({ port: 0, dataDir });
  process.on('disconnect', stop);
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    process.send({ cpuMs: (user + system) / 1000, megabytes: Math.round(process.memoryUsage.rss() / 1e6) });
  });
  process.send(url);
}

async function start(dataDir) {
  const child = fork(new URL(import.meta.url), ['--serve', dataDir]);
  const [url] = await once(child, 'message');
  return {
    ...clientOf({ url }),
    async usage() {
      child.send('usage');
      return (await once(child, 'message'))[0];
    },
    async stop() {
      child.disconnect();
      await once(child, 'exit');
    },
  };
}

async function runLedger(sandbox, envelopes) {
  for (const tx of envelopes) await sandbox.post('/transactions_async', { tx });
  const { body } = await sandbox.get(`/ledgers/${await sandbox.close()}`);
  if (body.successful_transaction_count !== envelopes.length) throw new Error('a transaction failed');
  return body.operation_count;
}

async function readPayments(sandbox, from) {
  for (let cursor = from; ;) {
    const { records } = (await sandbox.get(`/payments?limit=200&cursor=${cursor}`)).body._embedded;
    cursor = records.at(-1)?.paging_token ?? cursor;
    if (records.length < 200) return cursor;
  }
}

/** Each channel funds its own payouts, which leaves room for 19 of them among the 20 signatures. */
function* fullLedgers(channels, payouts, sweep) {
  let sequence = 3n << 32n;
  const ledgerOf = (batches, operationsFor) => {
    sequence += 1n;
    return batches.map(([channel, keys]) =>
      feeBumped(channel, sequence, keys.flatMap(operationsFor.bind(null, channel)), keys),
    );
  };
  for (let opened = 0; opened < payouts; opened += CHANNELS * PAYOUTS_A_TRANSACTION) {
    const keysOf = () => Array.from({ length: PAYOUTS_A_TRANSACTION }, () => Signer.random());
    const batches = channels.map((channel) => [channel, keysOf()]);
    yield ledgerOf(batches, (channel, key) => [
      create(channel, key, 2n * XLM),
      trust(key, AMOUNT),
      pay(channel, key),
    ]);
    if (!sweep) continue;
    yield ledgerOf(batches, (channel, key) => [
      pay(key, channel),
      trust(key, int64(0n)),
      merge(key, channel),
    ]);
  }
}

function summary(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share) => Math.round(sorted[Math.floor(share * (sorted.length - 1))]);
  return `median ${at(0.5)} ms, 99th percentile ${at(0.99)} ms`;
}

async function fill(sandbox, payouts, sweep) {
  const channels = Array.from({ length: CHANNELS }, () => Signer.random());
  const plenty = 10_000_000n * XLM;
  const setUp = channels.flatMap((channel) => [
    create(root, channel, plenty),
    trust(channel, int64(plenty)),
    operation(root, 1, id(channel), USDC, int64(plenty)),
  ]);
  let operations = await runLedger(sandbox, [feeBumped(root, 1n, setUp, channels)]);
  let cursor = '';
  const [closing, reading] = [[], []];
  for (const envelopes of fullLedgers(channels, payouts, sweep)) {
    const before = await sandbox.usage();
    operations += await runLedger(sandbox, envelopes);
    const closed = await sandbox.usage();
    cursor = await readPayments(sandbox, cursor);
    closing.push(closed.cpuMs - before.cpuMs);
    reading.push((await sandbox.usage()).cpuMs - closed.cpuMs);
  }
  console.log(`${operations} operations in ${closing.length} full ledgers`);
  console.log(`CPU to take in and close a ledger: ${summary(closing)}`);
  console.log(`CPU to serve its payments: ${summary(reading)}`);
  console.log(`Resident memory: ${(await sandbox.usage()).megabytes} MB`);
}

async function restart(dataDir, label) {
  const began = performance.now();
  const sandbox = await start(dataDir);
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  console.log(`${label}: ${seconds} s, then ${(await sandbox.usage()).megabytes} MB resident`);
  await sandbox.stop();
}

async function measure(payouts, sweep) {
  const dataDir = mkdtempSync(join(tmpdir(), 'bridgelet-sandbox-'));
  try {
    const sandbox = await start(dataDir);
    await fill(sandbox, payouts, sweep).finally(sandbox.stop);
    const bytes = readdirSync(dataDir).reduce((sum, file) => sum + statSync(join(dataDir, file)).size, 0);
    console.log(`Data folder: ${Math.round(bytes / 1e6)} MB`);

    await restart(dataDir, 'Restart from the checkpoint');
    rmSync(join(dataDir, 'checkpoint'));
    await restart(dataDir, 'Restart from the journal alone');
  } finally {
    rmSync(dataDir, { recursive: true });
  }
}

const { values, positionals } = parseArgs({
  options: { sweep: { type: 'boolean' }, serve: { type: 'string' } },
  allowPositionals: true,
});
await (values.serve ? serve(values.serve) : measure(Number(positionals[0] ?? 300_000), values.sweep));
