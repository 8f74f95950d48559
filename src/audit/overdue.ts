/** Envelopes that only a person can settle: no node keeps their ledger any more, and the accounts do not tell. */
import { addSeconds } from '../common/clock.js';
import { StartError } from '../common/errors.js';
import { query } from '../database/connection.js';
import { appliedIn } from '../ledger/assumed.js';
import type { Engine } from '../payouts/engine.js';
import type { Envelope } from '../submitter/envelopes.js';
import { fateOf, sentOf, settleEnvelope } from '../submitter/tracking.js';
import type { WorkSource } from '../submitter/work.js';

/** Sooner than this after its time bound, a node may only be lagging. */
const PATIENCE_SECONDS = 600;

export async function undecidedEnvelopes(engine: Engine): Promise<Envelope[]> {
  const overdue = await query<Envelope>(
    engine.db,
    "SELECT * FROM envelopes WHERE state = 'pending' AND max_time < :before ORDER BY max_time",
    { before: addSeconds(engine.clock.now(), -PATIENCE_SECONDS) },
  );
  const undecided: Envelope[] = [];
  for (const envelope of overdue) {
    const fate = await fateOf(engine, envelope, await engine.ledger.tip());
    if (fate.state === 'overtaken' && !fate.isDisplaced) undecided.push(envelope);
  }
  return undecided;
}

/** Takes the operator's word for it: the ledger in which it succeeded, or `null` if it did not. */
export async function settleByHand(
  engine: Engine,
  sources: WorkSource[],
  innerHash: string,
  ledger: number | null,
): Promise<void> {
  const envelope = (await undecidedEnvelopes(engine)).find(({ inner_hash }) => inner_hash === innerHash);
  if (!envelope)
    throw new StartError(
      `${innerHash} is not an envelope that waits to be settled by hand. The audit lists those.`,
    );
  if (ledger !== null && ledger > (await engine.ledger.tip()).sequence)
    throw new StartError(`Ledger ${ledger} has not closed yet.`);
  await settleEnvelope(
    { ...engine, sources },
    envelope,
    ledger === null
      ? { state: 'dead', sourceSequence: envelope.sequence }
      : appliedIn(sentOf(envelope), ledger, envelope.max_time),
  );
}
