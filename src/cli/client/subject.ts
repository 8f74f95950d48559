import { type Api, isNotFound } from './api.js';
import { batchOutcome, batchRoute, batchSchema } from './batches.js';
import { badInput, EXIT, type Outcome, Stop } from './command.js';
import { payoutOutcome, payoutSchema } from './payouts.js';

/** Reads or cancels whatever an id names. Payouts and batches both have UUIDs, so it asks for each in turn. */
export async function callSubject(api: Api, id: string, action?: 'cancel'): Promise<Outcome> {
  if (!/^[\da-f-]{36}$/i.test(id))
    throw badInput('That is not the id of a payout or a batch, which is a UUID.');
  const [suffix, call] = action ? [`/${action}`, { body: {} }] : ['', {}];
  const attempts = [
    async () => payoutOutcome(await api.json(`/accounts/${id}${suffix}`, payoutSchema, call)),
    async () => batchOutcome(await api.json(batchRoute(id) + suffix, batchSchema, call)),
  ];
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (error) {
      if (!isNotFound(error)) throw error;
    }
  }
  throw new Stop(EXIT.refused, 'NOT_FOUND', `You have no payout or batch ${id}.`);
}
