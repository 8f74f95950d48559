import type { Engine } from '../payouts/engine.js';
import type { Details, Transfer } from './transfer.js';

const rowOf = (id: string): string => `transfers.details:${id}`;

export const sealDetails = ({ keys }: Pick<Engine, 'keys'>, id: string, details: Details): Buffer =>
  keys.cipher.encrypt(JSON.stringify(details), rowOf(id));

export const detailsOf = ({ keys }: Pick<Engine, 'keys'>, { id, details }: Transfer): Details =>
  JSON.parse(keys.cipher.decrypt(details, rowOf(id)).toString()) as Details;

export const detailsPatch = (
  engine: Pick<Engine, 'keys'>,
  transfer: Transfer,
  change: Details,
): Pick<Transfer, 'details'> => ({
  details: sealDetails(engine, transfer.id, { ...detailsOf(engine, transfer), ...change }),
});
