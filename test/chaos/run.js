/** Three replicas, one Postgres and one sandbox ledger, all on loopback and all mistreated. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { startEmbeddedPostgres } from '../../dist/src/database/embedded.js';
import { freePort } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import { startWorld } from '../support/world.js';
import { randomOf } from './random.js';
import { beFickle, planPayouts, usersOf } from './users.js';
import { followLedger, judge } from './verdict.js';
import { changeWeather } from './weather.js';

const REPLICAS = 3;

/** Killing one backend of our own cluster makes Postgres drop every connection and recover from its log. */
async function crashPostgres(url) {
  const client = new pg.Client(url).on('error', () => undefined);
  try {
    await client.connect();
  } catch {
    return false;
  }
  process.kill((await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid, 'SIGKILL');
  await client.end();
  return true;
}

/** Keeps a replica running, as a supervisor would. */
function supervise(world, env) {
  const replica = { wanted: true };
  replica.ended = (async () => {
    while (replica.wanted) {
      replica.command = world.run(['serve'], env);
      await replica.command.exited;
    }
  })();
  return replica;
}

async function peopleOf({ stellar }) {
  const many = (count, options) => Promise.all(Array.from({ length: count }, () => stellar.wallet(options)));
  const [wallets, fickle, untrusting, [sender]] = await Promise.all([
    many(12),
    many(3),
    many(2, { trusts: false }),
    many(1, { holds: '10000' }),
  ]);
  return { wallets, fickle, untrusting, sender, newWallets: [] };
}

async function totalsOf(world, { wallets, fickle, sender, newWallets }) {
  const { stellar, demo } = world;
  const sum = async (addresses, asset) =>
    (await Promise.all(addresses.map((address) => stellar.balance(address, asset)))).reduce(
      (a, b) => a + (b ?? 0n),
    );
  const addressesOf = (keys) => [demo.fundingAccount, ...keys.map((key) => key.publicKey())];
  return {
    USDC: await sum(addressesOf([...wallets, ...fickle, ...newWallets, sender]), world.usdc),
    XLM: await sum(addressesOf(wallets), 'native'),
    "the operator's XLM and fees": await world.operatorLumens(),
  };
}

async function storm(world, options, progress) {
  const { seed, payouts, kills, postgresCrashes, concurrency, spellMs, limitSeconds } = options;
  const { stellar } = world;
  const deadline = Date.now() + limitSeconds * 1000;
  const isOutOfTime = () => Date.now() > deadline;
  const done = { payouts: 0, kills: 0, postgresCrashes: 0, weather: {} };
  const people = await peopleOf(world);
  const before = await totalsOf(world, people);
  const ledger = followLedger(world, String(BigInt((await stellar.latest()) + 1) << 32n));

  const fallback = await startProxy(stellar.url);
  await world.server.stop();
  const ports = await Promise.all(Array.from({ length: REPLICAS }, freePort));
  const standIn = options.rpc
    ? { STELLAR_FALLBACK_RPC_URL: `${fallback.url}/rpc` }
    : { STELLAR_FALLBACK_HORIZON_URL: fallback.url };
  const replicas = ports.map((port) => supervise(world, { PORT: String(port), ...standIn }));
  const live = usersOf({ world, people, isOutOfTime, urls: ports.map((port) => `http://127.0.0.1:${port}`) });
  const plans = planPayouts(seed, payouts);

  // Payouts and kills keep pace with each other, so that every kill lands under load.
  const isOver = () => isOutOfTime() || done.payouts === payouts;
  let started = 0;
  async function user() {
    while (started < payouts && !isOutOfTime()) {
      if (started >= Math.ceil((payouts * (done.kills + 1)) / (kills + 1)) + concurrency / 2)
        await sleep(100);
      else {
        const plan = plans[started++];
        await live(plan).catch((error) => (plan.error = error.message));
        done.payouts += 1;
      }
    }
  }
  async function killer() {
    const random = randomOf(seed, 'kills');
    while (done.kills < kills && !isOutOfTime()) {
      await sleep(random.between(20, 300));
      const running = replicas.filter(
        ({ command }) => command.running && command.output.includes('is running'),
      );
      if (running.length < 2 || started < (payouts * (done.kills + 0.5)) / (kills + 1)) continue;
      await random.pick(running).command.stop('SIGKILL');
      done.kills += 1;
      const isDue = done.postgresCrashes < Math.floor((done.kills * postgresCrashes) / kills + 0.5);
      if (isDue && (await crashPostgres(world.database.url))) done.postgresCrashes += 1;
      progress(done);
    }
  }

  try {
    await Promise.all([
      ...Array.from({ length: concurrency }, user),
      killer(),
      ...people.fickle.map((key) => beFickle(world, key, isOver)),
      ...[world.proxy, fallback].map((proxy, index) =>
        changeWeather({
          proxy,
          random: randomOf(seed, `weather ${index}`),
          stellar,
          spellMs,
          isOver,
          seen: done.weather,
        }),
      ),
    ]);
    // Whatever is still open must now end by itself.
    const quietSince = Date.now();
    do {
      await sleep(1000);
      await ledger.catchUp();
    } while (
      !isOutOfTime() &&
      (Date.now() - quietSince < 3000 || [...ledger.accounts.values()].some(({ isOpen }) => isOpen))
    );
  } finally {
    for (const replica of replicas) replica.wanted = false;
    await Promise.all(replicas.flatMap(({ command, ended }) => [command.stop('SIGKILL'), ended]));
    await fallback.stop();
  }

  await sleep(1000);
  await ledger.catchUp();
  const after = await totalsOf(world, people);
  const totals = Object.fromEntries(
    Object.keys(before).map((name) => [name, { before: before[name], after: after[name] }]),
  );
  const senders = [world.demo.fundingAccount, people.sender.publicKey()];
  const sent = await stellar.all(`/accounts/${world.demo.operatorAccount}/transactions?include_failed=true`);
  return {
    ...judge({ accounts: ledger.accounts, plans, totals, operator: world.demo.operatorAccount, senders }),
    done: {
      ...done,
      transactions: sent.length,
      failedInLedger: sent.filter(({ successful }) => !successful).length,
    },
  };
}

export async function runChaos(options, progress = () => undefined) {
  const dataDir = await mkdtemp(path.join(tmpdir(), 'bridgelet-chaos-'));
  const postgres = await startEmbeddedPostgres({ dataDir });
  let world;
  try {
    const env = { ENVELOPE_TTL_SECONDS: '3', RATE_LIMITS: 'off', LOG_LEVEL: 'error' };
    world = await startWorld({
      proxy: true,
      rpc: options.rpc,
      closeMs: 250,
      config: (toml) =>
        toml
          .replace('min_sponsored_amount = "1"', 'min_sponsored_amount = "0.1"')
          .replace('signing_seconds = 300', 'signing_seconds = 10'),
      env,
      main: options.main,
      postgresUrl: postgres.url,
    });
    const result = await storm(world, options, progress);
    const audit = world.run(['audit']);
    return {
      ...result,
      audit: { code: await audit.exited, summary: audit.output.trim().split('\n').at(-1) },
    };
  } finally {
    await world?.stop();
    await postgres.stop();
    await rm(dataDir, { recursive: true, force: true });
  }
}
