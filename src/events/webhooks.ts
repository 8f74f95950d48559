import type { GuardedHttp } from '../common/guarded-http.js';
import { type Loop, startLoop } from '../common/loop.js';
import type { Transaction } from '../database/connection.js';
import type { Engine, PayoutChange } from '../payouts/engine.js';
import type { Owner } from '../payouts/payout.js';

export interface WebhookEvent {
  owner: Owner;
  type: 'batch.completed';
  data: Record<string, unknown>;
}

export interface Webhooks {
  /** Commits with the change that caused it. */
  emit(trx: Transaction, events: WebhookEvent[]): Promise<void>;
  /** Runs in the transaction of every change of a payout. */
  follow(trx: Transaction, changes: PayoutChange[]): Promise<void>;
  startDelivering(): Loop;
  forgetOld(): Promise<void>;
}

export function createWebhooks(engine: Engine, _http: GuardedHttp): Webhooks {
  return {
    emit: () => Promise.resolve(),
    follow: () => Promise.resolve(),
    startDelivering: () => startLoop('webhooks', engine.log, () => Promise.resolve(60_000)),
    forgetOld: () => Promise.resolve(),
  };
}
