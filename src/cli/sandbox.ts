import { type Command, InvalidArgumentError, Option } from 'commander';
import { startSandbox } from '../sandbox/index.js';

interface Flags {
  port: number;
  closeMs: number;
  manual?: true;
  dataDir?: string;
}

const DAY_MS = 86_400_000;

function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

async function runSandbox({ port, closeMs, manual, dataDir }: Flags, command: Command): Promise<void> {
  const sandbox = await startSandbox({ port, closeMs: manual ? undefined : closeMs, dataDir }).catch(
    (error: unknown) => command.error(`error: ${error instanceof Error ? error.message : String(error)}`),
  );
  const signalled = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  console.log(`Sandbox ledger listening on ${sandbox.url}`);
  await signalled;
  await sandbox.stop();
}

export function register(program: Command): void {
  program
    .command('sandbox')
    .description('run the sandbox ledger, a local simulator of Stellar and Horizon')
    .requiredOption('--port <port>', 'the port on 127.0.0.1; 0 takes any free one', wholeNumber(0, 65_535))
    .option('--close-ms <ms>', 'the time between ledgers', wholeNumber(1, DAY_MS), 1000)
    .addOption(new Option('--manual', 'close a ledger only on POST /_sandbox/close').conflicts('closeMs'))
    .option('--data-dir <folder>', 'keep the history in this folder instead of in memory')
    .action(runSandbox);
}
