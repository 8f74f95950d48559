/** The package's entry point: the anchor inside an Express app of your own. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { StartError } from '../common/errors.js';
import { createLog } from '../common/log.js';
import { Teardown } from '../common/teardown.js';
import { parseSettings } from '../config/settings.js';
import { createMountableApp } from '../http/app.js';
import { loadSetup } from './features.js';
import { startServices } from './server.js';

export interface AnchorOptions {
  /** As in `.env.example`; pass `process.env` to use the environment. `PUBLIC_URL` and `DATABASE_URL` are required. */
  settings: Record<string, string | undefined>;
  /** `api` starts no workers, so another process must run them. */
  role?: 'all' | 'api';
}

export interface Anchor {
  /** For `app.use`, at the root and before any body parser. It passes on every request that is not its own. */
  handler: (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;
  /** On the sandbox and testnet, unless `DEMO` is false. */
  demo?: {
    apiKey: string;
    fundingAccount: string;
    walletAccount: string;
    assets: Record<string, string>;
    link?: string;
  };
  /** Answers the requests that wait for a ledger, and stops the workers. */
  stop(): Promise<void>;
}

/** Migrates the database and sets up the ledger accounts, as `serve` does, but opens no port. */
export async function createAnchor({ settings: environment, role = 'all' }: AnchorOptions): Promise<Anchor> {
  const given = parseSettings(environment);
  const { PUBLIC_URL, DATABASE_URL, STELLAR_HORIZON_URL, STELLAR_RPC_URL } = given;
  if (!PUBLIC_URL || !DATABASE_URL || !(STELLAR_RPC_URL ?? STELLAR_HORIZON_URL))
    throw new StartError(
      'createAnchor needs PUBLIC_URL and DATABASE_URL, and STELLAR_RPC_URL or STELLAR_HORIZON_URL for the sandbox.',
    );
  const settings = { ...given, DATABASE_URL };
  const options = {
    settings,
    role,
    setup: loadSetup(settings, () => parseSettings(environment)),
    log: createLog(settings.LOG_LEVEL),
  };
  const teardown = new Teardown();
  const { services, demo } = await teardown.unlessItFails(() => startServices(options, PUBLIC_URL, teardown));
  return { handler: createMountableApp(services), demo, stop: () => teardown.run() };
}
