import { startLoop } from '../common/loop.js';
import type { Signals } from '../database/signals.js';
import type { Engine } from '../payouts/engine.js';
import { haltReason } from '../submitter/halt.js';
import type { RestoreGuard } from '../submitter/restore-guard.js';

const POLL_MS = 1000;

export interface HaltWatch {
  isHalted: () => boolean;
  stop(): Promise<void>;
}

/** Runs the workers, if this process has any, whenever the anchor is not halted. */
export async function watchHalt(
  { db, log }: Engine,
  signals: Signals,
  guard: RestoreGuard,
  startWorkers: (() => { stop(): Promise<unknown> }) | undefined,
): Promise<HaltWatch> {
  let reason: string | null = null;
  let workers: { stop(): Promise<unknown> } | undefined;

  async function follow(): Promise<number> {
    await guard.check(db);
    const before = reason;
    reason = await haltReason(db);
    if (reason !== before)
      log[reason ? 'error' : 'info'](reason ?? 'the anchor has been repaired and is working again');
    if (reason === null) workers ??= startWorkers?.();
    else {
      await workers?.stop();
      workers = undefined;
    }
    return POLL_MS;
  }

  await follow();
  const loop = startLoop('halt', log, follow);
  signals.on('halt', () => loop.wake());
  return {
    isHalted: () => reason !== null,
    async stop() {
      await loop.stop();
      await workers?.stop();
    },
  };
}
