import { z } from 'zod';
import { SorobanDataBuilder, xdr } from '../../common/stellar.js';
import type { Contracts, Simulation } from '../contracts.js';
import type { LedgerOperation } from '../operations.js';
import { signTransaction } from '../transactions.js';
import type { RpcClient } from './client.js';
import { eventsWith } from './history.js';

/** Other calls land between the simulation and the ledger, and rent is priced anew in each ledger. */
const INSTRUCTION_LEEWAY = 300_000;
const FEE_LEEWAY_PERCENT = 15n;
const MAX_ERROR_LENGTH = 160;

const simulation = z.union([
  z.object({ error: z.string().min(1) }),
  z.object({ transactionData: z.string().min(1) }),
]);

async function simulate(
  client: RpcClient,
  source: string,
  operation: LedgerOperation,
  footprint: xdr.LedgerKey[] | undefined,
): Promise<Simulation> {
  const declared = footprint && new SorobanDataBuilder().setReadOnly(footprint).build().toXdr('base64');
  const terms = { source, sequence: 1n, fee: 0n, memo: null, valid: { until: new Date(0) } };
  const { xdr: transaction } = signTransaction(
    client.passphrase,
    { ...terms, operations: [operation], resources: declared },
    [],
  );
  const answer = await client.call(
    'simulateTransaction',
    { transaction, resourceConfig: { instructionLeeway: INSTRUCTION_LEEWAY } },
    simulation,
  );
  // The lines after the first are the host's event log.
  if ('error' in answer) return { error: answer.error.replace(/\n.*/s, '').slice(0, MAX_ERROR_LENGTH) };
  const { ext, resources, resourceFee } = xdr.SorobanTransactionData.fromXdr(
    answer.transactionData,
    'base64',
  );
  const roomier = { ext, resources, resourceFee: resourceFee + (resourceFee * FEE_LEEWAY_PERCENT) / 100n };
  return { resources: new xdr.SorobanTransactionData(roomier).toXdr('base64') };
}

/** `source` is any account that exists. */
export const createContracts = (
  client: RpcClient,
  source: string,
  rest: Pick<Contracts, 'marketFee' | 'pace'>,
): Contracts => ({
  ...rest,
  entries: client.entries,
  simulate: (operation, footprint) => simulate(client, source, operation, footprint),
  events: (filter, span) => eventsWith(client, filter, span),
});
