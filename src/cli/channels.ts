import type { Command } from 'commander';
import { patiently } from '../app/features.js';
import { checkChannels } from '../app/prepare.js';
import { wholeNumber } from '../common/validation.js';
import type { Engine } from '../payouts/engine.js';
import { activeChannelCount, ensureChannels, listChannels, retireChannel } from '../submitter/channels.js';
import { valid } from './flags.js';
import { withAnchor } from './opening.js';

const MAX_ADDED = 500;

async function show({ db }: Engine, { json }: { json?: true }): Promise<void> {
  const channels = await listChannels(db);
  console.log(
    json
      ? JSON.stringify(channels)
      : channels.map(({ address, state }) => `${address}  ${state}`).join('\n') ||
          'The first start creates them.',
  );
}

export function register(program: Command): void {
  const channels = program
    .command('channels')
    .description('manage the accounts that give transactions their sequence numbers');
  const command = (usage: string, description: string): Command =>
    channels.command(usage).description(description).option('--json', 'print JSON');

  command('list', 'show each one as idle, busy or retired').action((flags: { json?: true }) =>
    withAnchor(({ engine }) => show(engine, flags)),
  );
  command('add', 'create more; each locks 1 XLM of the operator')
    .argument('<count>', 'how many', valid(wholeNumber(1, MAX_ADDED)))
    .action((count: number, flags: { json?: true }) =>
      withAnchor(async ({ engine }) => {
        const wanted = (await activeChannelCount(engine.db)) + count;
        await patiently(engine.log, () => ensureChannels(engine, wanted).then(() => checkChannels(engine)));
        await show(engine, flags);
      }),
    );
  command('retire <address>', 'give one no more envelopes').action(
    (address: string, flags: { json?: true }) =>
      withAnchor(({ engine }) => retireChannel(engine, address).then(() => show(engine, flags))),
  );
}
