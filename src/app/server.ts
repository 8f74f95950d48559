import type { Clock } from '../common/clock.js';
import { messageOf, StartError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { Teardown } from '../common/teardown.js';
import { chooseFile } from '../config/anchor-config.js';
import { loadStellarToml } from '../config/stellar-toml.js';
import { type Database, exclusively, openDatabase, query } from '../database/connection.js';
import { migrate } from '../database/migrate.js';
import { listenForSignals } from '../database/signals.js';
import { createApp, createWorkerApp } from '../http/app.js';
import { createRateLimits, NO_RATE_LIMITS } from '../http/rate-limits.js';
import type { Services } from '../http/services.js';
import { watchTip } from '../ledger/tip-watcher.js';
import type { Engine } from '../payouts/engine.js';
import { linkOf } from '../payouts/links.js';
import { LEDGER_WAIT_MS, startWaiters } from '../payouts/waiters.js';
import { channelCount, ensureChannels } from '../submitter/channels.js';
import type { SubmitterDeps } from '../submitter/envelopes.js';
import { createMarket } from '../submitter/market.js';
import { createRestoreGuard } from '../submitter/restore-guard.js';
import { type DemoFile, demoPayout, setUpDemo, writeDemoFile } from './demo.js';
import { createFeatures, patiently, publicUrlOf, type RunSettings, type Setup, workOf } from './features.js';
import { watchHalt } from './halt-watch.js';
import { createHealth } from './health.js';
import { listen } from './listener.js';
import { checkChannels, claimDatabase, ensureOperatorTrust } from './prepare.js';
import { startWorkers } from './workers.js';

export const ROLES = ['all', 'api', 'worker'] as const;
export type Role = (typeof ROLES)[number];

export interface ServerOptions {
  settings: RunSettings;
  setup: Setup;
  log: Log;
  role?: Role;
  clock?: Clock;
}

export interface Server {
  url: string;
  /** `link` is absent once the demo link has been claimed or has expired. */
  demo?: DemoFile & { link?: string };
  stop(): Promise<void>;
}

export async function connect(url: string, log: Log, teardown: Teardown): Promise<Database> {
  const db = openDatabase(url, log);
  teardown.add({ stop: () => db.destroy() });
  await query(db, 'SELECT').catch((error: unknown) => {
    throw new StartError(`DATABASE_URL cannot be used: ${messageOf(error) || 'no connection'}.`);
  });
  return db;
}

/** Replicas that start together take turns here, and all but the first find the work done. */
function prepare(engine: Engine, { settings, setup: { config, demo }, log }: ServerOptions): Promise<void> {
  return exclusively(settings.DATABASE_URL, 'start', async () => {
    await migrate(engine.db);
    await patiently(log, async () => {
      await claimDatabase(engine, settings);
      await checkChannels(engine);
      if (demo)
        await setUpDemo(engine, demo, config.assets, { isSandbox: settings.STELLAR_NETWORK === 'sandbox' });
      await ensureOperatorTrust(engine, config.assets);
      if (await ensureChannels(engine, channelCount(settings.MAX_OPS_PER_LEDGER)))
        await checkChannels(engine);
    });
  });
}

async function openDemo(
  { engine, waiters, platformApiKey = '' }: Services,
  { settings, setup, log }: ServerOptions,
): Promise<Server['demo']> {
  const { demo, config } = setup;
  if (!demo) return undefined;
  const created = await patiently(log, () => demoPayout(engine, demo, config.assets));
  const payout =
    created && (await waiters.until(created, LEDGER_WAIT_MS, ({ status }) => status !== 'initializing'));
  const facts = {
    dataDir: settings.DATA_DIR,
    horizonUrl: settings.STELLAR_HORIZON_URL,
    assets: config.assets,
    platformApiKey,
  };
  const isOpen = payout?.status === 'pending_claim' || payout?.status === 'initializing';
  return { ...writeDemoFile(engine, demo, facts), link: isOpen ? linkOf(engine, payout)?.url : undefined };
}

export function startServer(options: ServerOptions): Promise<Server> {
  const { settings, setup, log, role = 'all' } = options;
  const { keys, config, demo } = setup;
  const teardown = new Teardown();

  return teardown.unlessItFails(async () => {
    const listener = teardown.add(await listen(settings.HOST, settings.PORT));
    const publicUrl = publicUrlOf(settings, listener.port);
    const stellarToml = loadStellarToml(chooseFile(settings.STELLAR_TOML_FILE, 'stellar.toml'), {
      publicUrl,
      passphrase: settings.STELLAR_NETWORK_PASSPHRASE,
      signingKey: keys.signing.address,
      operator: keys.operator.address,
      assets: config.assets,
      isDemo: demo !== undefined,
    });
    const db = await connect(settings.DATABASE_URL, log, teardown);
    const features = createFeatures(setup, { ...options, db, publicUrl });
    const { engine } = features;
    await prepare(engine, options);

    const tip = teardown.add(await patiently(log, () => watchTip(engine.ledger, log)));
    const signals = teardown.add(listenForSignals(settings.DATABASE_URL, log));
    const submitter: SubmitterDeps = {
      ...engine,
      tip,
      guard: createRestoreGuard(),
      sources: workOf(engine),
      maxOperations: settings.MAX_OPS_PER_LEDGER,
      ttlSeconds: settings.ENVELOPE_TTL_SECONDS,
      maxBid: BigInt(settings.MAX_FEE_STROOPS),
    };
    const market = createMarket(submitter);
    const workers =
      role === 'api' ? undefined : () => startWorkers({ ...features, settings, signals, submitter, market });
    const { isHalted } = teardown.add(await watchHalt(engine, signals, submitter.guard, workers));

    const waiters = startWaiters(engine);
    signals.on('payouts', () => waiters.wake());
    // First of all: requests under way finish while the workers still run, and those that wait are answered.
    teardown.add({ stop: () => Promise.all([listener.stop(), waiters.stop()]) });

    const services: Services = {
      ...features,
      settings,
      config,
      stellarToml,
      waiters,
      isHalted,
      platformApiKey:
        settings.PLATFORM_API_KEY ??
        (demo && `pk_${keys.fromSeed('demo platform key').toString('base64url')}`),
      rateLimits: settings.RATE_LIMITS === 'on' ? createRateLimits(db) : NO_RATE_LIMITS,
      health: createHealth(engine, tip, market),
    };
    const opened = await openDemo(services, options);
    listener.serve(role === 'worker' ? createWorkerApp(services) : createApp(services));
    return { url: publicUrl, demo: opened, stop: () => teardown.run() };
  });
}
