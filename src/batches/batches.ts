import { type Loop, startLoop } from '../common/loop.js';
import type { Settings } from '../config/settings.js';
import type { Transaction } from '../database/connection.js';
import type { Webhooks } from '../events/webhooks.js';
import type { Engine, PayoutChange } from '../payouts/engine.js';

export interface BatchDeps {
  engine: Engine;
  settings: Settings;
  webhooks: Pick<Webhooks, 'emit'>;
}

/** Runs in the transaction of every change of a payout. */
export const followBatches = (_deps: BatchDeps, _trx: Transaction, _changes: PayoutChange[]): Promise<void> =>
  Promise.resolve();

export const startBatchWorker = ({ engine }: BatchDeps): Loop =>
  startLoop('batches', engine.log, () => Promise.resolve(60_000));
