/** What a payout's sender can do to it. Both race with claims and the expiry on the row's lock. */
import { Refusal } from '../common/errors.js';
import { inTransaction } from '../database/connection.js';
import { type Actor, recordActions } from './actions.js';
import { linkState } from './claims.js';
import type { Engine } from './engine.js';
import { newLink } from './links.js';
import { type Payout, returnPatch } from './payout.js';
import { sealPin } from './pins.js';
import { canMove } from './states.js';
import { lockPayout, savePayout } from './store.js';

const tooLate = (action: string, state: string): Refusal =>
  new Refusal('conflict', 'TOO_LATE', `the payout cannot be ${action}: it is ${state}`);

/** Starts the return. Asking again changes nothing. */
export function cancelPayout(engine: Engine, actor: Actor, id: string): Promise<Payout> {
  return inTransaction(engine.db, async (trx) => {
    const payout = await lockPayout(trx, id);
    if (payout.status === 'returning' || payout.status === 'cancelled') return payout;
    if (!canMove(payout.status, 'returning')) throw tooLate('cancelled', payout.status);
    await recordActions(engine, trx, [{ actor, action: 'payout.cancel', subject: id }]);
    return savePayout(engine, trx, payout, returnPatch(payout, 'cancelled', engine.clock.now()));
  });
}

/** Makes a new link, which kills the old one and its lockout. The PIN stays unless a new one is given. */
export function reissueLink(
  engine: Engine,
  actor: Actor,
  id: string,
  pin: string | undefined,
): Promise<Payout> {
  return inTransaction(engine.db, async (trx) => {
    const payout = await lockPayout(trx, id);
    const state = linkState(payout, engine.clock.now());
    if (state !== 'open' && state !== 'locked' && state !== 'unfunded') throw tooLate('reissued', state);
    await recordActions(engine, trx, [{ actor, action: 'payout.reissue', subject: id }]);
    const sealed = pin === undefined ? payout.pin : sealPin(engine, id, pin);
    return savePayout(engine, trx, payout, { ...newLink(engine, id), pin: sealed, pin_failures: 0 });
  });
}
