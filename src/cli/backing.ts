/** The embedded database and the sandbox, for whichever of them the settings give no address. */
import path from 'node:path';
import type { RunSettings } from '../app/features.js';
import { messageOf, StartError } from '../common/errors.js';
import type { Teardown } from '../common/teardown.js';
import type { Settings } from '../config/settings.js';

/** With `joinRunning`, a command uses those of a server that is running in the same data folder. */
export async function withBacking(
  settings: Settings,
  teardown: Teardown,
  { joinRunning }: { joinRunning: boolean },
): Promise<RunSettings> {
  const { DATA_DIR: dataDir, SANDBOX_PORT: port, SANDBOX_CLOSE_MS: closeMs } = settings;

  async function database(): Promise<string> {
    const { runningEmbeddedUrl, startEmbeddedPostgres } = await import('../database/embedded.js');
    const running = joinRunning ? await runningEmbeddedUrl(dataDir) : undefined;
    return running ?? teardown.add(await startEmbeddedPostgres({ dataDir })).url;
  }

  async function sandbox(): Promise<string> {
    const { startSandbox } = await import('../sandbox/index.js');
    try {
      return teardown.add(await startSandbox({ port, closeMs, dataDir: path.join(dataDir, 'sandbox') })).url;
    } catch (error) {
      if (joinRunning) return `http://127.0.0.1:${port}`;
      throw new StartError(`The sandbox ledger cannot start (SANDBOX_PORT, DATA_DIR): ${messageOf(error)}`);
    }
  }

  /** Contracts need Stellar RPC, so the sandbox is reached that way if it can run them. */
  async function ledger(): Promise<Partial<Pick<Settings, 'STELLAR_HORIZON_URL' | 'STELLAR_RPC_URL'>>> {
    if (settings.STELLAR_HORIZON_URL ?? settings.STELLAR_RPC_URL) return {};
    const { findHost } = await import('../sandbox/soroban/host-process.js');
    const url = await sandbox();
    return { STELLAR_HORIZON_URL: url, STELLAR_RPC_URL: findHost() && `${url}/rpc` };
  }

  return { ...settings, DATABASE_URL: settings.DATABASE_URL ?? (await database()), ...(await ledger()) };
}
