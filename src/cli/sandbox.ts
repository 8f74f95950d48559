import { type Command, Option } from 'commander';
import { wholeNumber } from '../common/validation.js';
import { startSandbox } from '../sandbox/index.js';
import { LONGEST_TTL, SHORTEST_TTL } from '../sandbox/soroban/settings.js';
import { valid } from './flags.js';

interface Flags {
  port: number;
  closeMs: number;
  manual?: true;
  dataDir?: string;
  retentionLedgers?: number;
  classicEvents: boolean;
  minPersistentTtl?: number;
  maxEntryTtl?: number;
  sorobanHost?: string;
}

const DAY_MS = 86_400_000;

async function runSandbox({ closeMs, manual, ...options }: Flags, command: Command): Promise<void> {
  const sandbox = await startSandbox({ ...options, closeMs: manual ? undefined : closeMs }).catch(
    (error: unknown) => command.error(`error: ${error instanceof Error ? error.message : String(error)}`),
  );
  const signalled = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  console.log(`Sandbox ledger listening on ${sandbox.url}`);
  await signalled;
  await sandbox.stop();
}

export function register(program: Command): void {
  const ttl = valid(wholeNumber(SHORTEST_TTL, LONGEST_TTL));
  program
    .command('sandbox')
    .description('run the sandbox ledger, a local simulator of Stellar, Horizon and Stellar RPC')
    .requiredOption(
      '--port <port>',
      'the port on 127.0.0.1; 0 takes any free one',
      valid(wholeNumber(0, 65_535)),
    )
    .option('--close-ms <ms>', 'the time between ledgers', valid(wholeNumber(1, DAY_MS)), 1000)
    .addOption(new Option('--manual', 'close a ledger only on POST /_sandbox/close').conflicts('closeMs'))
    .option('--data-dir <folder>', 'keep the history in this folder instead of in memory')
    .option('--retention-ledgers <count>', 'how much history /rpc serves', valid(wholeNumber(2, 10_000_000)))
    .option('--no-classic-events', 'have /rpc show events only for contract calls')
    .option('--soroban-host <file>', 'the program that runs contracts, or "off" (default: the built one)')
    .option('--min-persistent-ttl <ledgers>', 'how long a new or restored contract entry lives', ttl)
    .option('--max-entry-ttl <ledgers>', "how far ahead a contract entry's life may reach", ttl)
    .action(runSandbox);
}
