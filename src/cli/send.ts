import { randomUUID } from 'node:crypto';
import type { Command } from 'commander';
import { Api } from './client/api.js';
import {
  badInput,
  clientCommand,
  type ClientFlags,
  EXIT,
  type Outcome,
  reporting,
  Stop,
  tell,
} from './client/command.js';
import { connectionOf } from './client/connection.js';
import { payoutOutcome, payoutSchema } from './client/payouts.js';
import { expiryOption, fromOption, type TermsFlags } from './client/terms.js';
import { custodyOption } from './flags.js';

interface Flags extends ClientFlags, TermsFlags {
  asset: string;
  pin?: string;
  note?: string;
  custody?: string;
  idempotencyKey?: string;
}

async function send(amount: string, flags: Flags): Promise<Outcome> {
  const { asset, expiresIn, pin, note, custody, idempotencyKey = randomUUID() } = flags;
  if (!/^[!-~]+$/.test(idempotencyKey)) throw badInput('--idempotency-key must be ASCII, with no spaces.');
  const api = new Api(await connectionOf(flags));
  const fundingSource = flags.from ?? api.connection.fundingSource;
  if (fundingSource === undefined)
    throw badInput('Name the funding account with --from, or set BRIDGELET_FUNDING_SOURCE.');
  const body = { fundingSource, amount, asset, expiresIn, pin, note, custody };
  const repeat = `To repeat this without paying twice, add --idempotency-key ${idempotencyKey}`;
  // Told first, since the command may be interrupted after the anchor has acted.
  if (flags.idempotencyKey === undefined) tell(repeat);

  const payout = await api
    .json('/accounts', payoutSchema, { body, headers: { 'Idempotency-Key': idempotencyKey } })
    .catch((error: unknown) => {
      if (!(error instanceof Stop) || error.exitCode !== EXIT.noAnswer) throw error;
      throw new Stop(error.exitCode, error.code, `${error.message} The payout may exist.\n${repeat}`, {
        idempotencyKey,
      });
    });
  if (['failed', 'cancelled', 'expired', 'returning'].includes(payout.status)) {
    const message = `The payout ${payout.accountId} is ${payout.status}, so it has no link to pass on.`;
    throw new Stop(EXIT.refused, 'PAYOUT_ENDED', message, {
      accountId: payout.accountId,
      status: payout.status,
    });
  }
  return payoutOutcome({ ...payout, idempotencyKey });
}

export function register(program: Command): void {
  clientCommand(program, 'send <amount>')
    .description('make one claim link')
    .requiredOption('--asset <asset>', 'XLM, a code such as USDC, or CODE:ISSUER')
    .addOption(fromOption())
    .addOption(expiryOption())
    .option('--pin <pin>', 'asked of the recipient; 4 to 64 characters')
    .option('--note <text>', 'shown to the recipient')
    .addOption(custodyOption("where the money waits (default: the partner's own)"))
    .option('--idempotency-key <key>', 'the same key gives the same payout (default: a new one)')
    .action(reporting(send));
}
