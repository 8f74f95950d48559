/** Wallet traffic against Polaris: the same client, ledger and Postgres, and one server at a time. */
import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import { freePort } from '../../test/support/processes.js';
import { startAnchor } from '../support/anchor.js';
import { ratePerSecond, repeat } from '../support/load.js';
import { installPolaris, setUpPolaris } from '../support/polaris.js';
import { judged, number, progress } from '../support/report.js';
import { completeDeposit, logIn, newWallet, readTransaction } from '../support/wallet.js';

const CLOSE_MS = 1000;
const CONNECTIONS = 32;
const DISTINCT = 2 * CONNECTIONS;
const CORES = availableParallelism();

const TARGET_TIMES = { polling: 10, logins: 5 };

/** Requests under way together are about different things, as real users' are. */
const pick = (items, index) => items[index % items.length];

const loggingIn = (url, { wallets }, index) => logIn(url, pick(wallets, index));

async function polling(url, { headers, depositIds }, index) {
  assert.equal((await readTransaction(url, headers, pick(depositIds, index))).status, 'completed');
}

/** One process, or one for each core. The client shares its requests among them, as a load balancer would. */
const ourSetups = (world) =>
  [...new Set([1, CORES])].map((processes) => ({
    name: processes === 1 ? '1 process' : `${processes} processes`,
    async start() {
      const [urls, replicas] = [[world.url], []];
      while (urls.length < processes) {
        const PORT = String(await freePort());
        const replica = world.run(['serve', '--role', 'api'], { PORT, PUBLIC_URL: world.url });
        await replica.printed(/is running/);
        replicas.push(replica);
        urls.push(`http://localhost:${PORT}`);
      }
      return { urls, stop: () => Promise.all(replicas.map((replica) => replica.stop())) };
    },
  }));

/** A worker for each core, and gunicorn's own rule of thumb; each without and with threads. */
const polarisSetups = (polaris) =>
  [CORES, 2 * CORES + 1].flatMap((workers) =>
    [1, 4].map((threads) => ({
      name: threads === 1 ? `${workers} sync workers` : `${workers} workers of ${threads} threads`,
      start: async () => ({ urls: [polaris.url], stop: (await polaris.serve({ workers, threads })).stop }),
    })),
  );

/** Starts a setup and gives its rate under each workload, each after a warm-up. */
async function ratesOf(setup, workloads, user, { warmUpSeconds, seconds }) {
  const { urls, stop } = await setup.start();
  try {
    const rates = [];
    for (const request of workloads) {
      const task = (index) => request(pick(urls, index), user, index);
      await ratePerSecond(warmUpSeconds, CONNECTIONS, task);
      rates.push(await ratePerSecond(seconds, CONNECTIONS, task));
    }
    progress(`${setup.name}: ${rates.map((rate) => number(rate)).join(' and ')} a second`);
    return rates;
  } finally {
    await stop();
  }
}

/** Tries every setup, then measures each workload's best again, so that a lucky trial is not the figure. */
async function atItsBest(setups, workloads, user, { trialSeconds, seconds }) {
  const trial = { warmUpSeconds: trialSeconds / 2, seconds: trialSeconds };
  const trials = [];
  for (const setup of setups) trials.push({ setup, rates: await ratesOf(setup, workloads, user, trial) });
  const results = [];
  for (const [index, workload] of workloads.entries()) {
    const [{ setup }] = trials.toSorted((a, b) => b.rates[index] - a.rates[index]);
    const [rate] = await ratesOf(setup, [workload], user, { warmUpSeconds: trialSeconds, seconds });
    results.push({ rate, text: `${number(rate)} (${setup.name})` });
  }
  return results;
}

async function polarisUser(polaris, wallets) {
  const [wallet] = wallets;
  const depositIds = await polaris.addDeposits(1, wallet.address);
  await polaris.payDeposits(60_000);
  const server = await polaris.serve({ workers: 1, threads: 1 });
  return { wallets, depositIds, headers: await logIn(polaris.url, wallet).finally(server.stop) };
}

function compare(figure, ours, theirs, targetTimes) {
  const times = ours.rate / theirs.rate;
  const measured = `${number(times, 1)} times: ${ours.text} against ${theirs.text}`;
  return judged(figure, measured, `at least ${targetTimes} times`, times >= targetTimes);
}

export async function* requests({ requests: scale }) {
  await installPolaris();
  const world = await startAnchor(CLOSE_MS);
  try {
    const many = (make) => repeat(DISTINCT, DISTINCT, make);
    const [wallets, polaris] = await Promise.all([many(() => newWallet(world)), setUpPolaris(world)]);
    const headers = await logIn(world.url, wallets[0]);
    const user = { wallets, headers, depositIds: await many(() => completeDeposit(world, headers)) };
    const both = [polling, loggingIn];
    const [ourPolls, ourLogins] = await atItsBest(ourSetups(world), both, user, scale);
    await world.server.stop();
    const theirUser = await polarisUser(polaris, wallets);
    const [theirPolls, theirLogins] = await atItsBest(polarisSetups(polaris), both, theirUser, scale);

    await polaris.forgetSeed();
    const [theirsWithoutSeed] = await atItsBest(polarisSetups(polaris), [polling], theirUser, scale);

    const polls = 'SEP-24 `GET /transaction` a second, against Polaris';
    yield compare(polls, ourPolls, theirPolls, TARGET_TIMES.polling);
    yield compare(`${polls} with no seed in its database`, ourPolls, theirsWithoutSeed, TARGET_TIMES.polling);
    yield compare(
      'Complete SEP-10 logins a second, against Polaris',
      ourLogins,
      theirLogins,
      TARGET_TIMES.logins,
    );
  } finally {
    await world.stop();
  }
}
