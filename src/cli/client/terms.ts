/** The flags that `send` and `batch` share. */
import { InvalidArgumentError, Option } from 'commander';
import { secondsIn } from '../../batches/files/durations.js';

const WEEK_SECONDS = 7 * 86_400;

export interface TermsFlags {
  from?: string;
  expiresIn: number;
}

function duration(text: string): number {
  const seconds = secondsIn(text);
  if (seconds === undefined) throw new InvalidArgumentError('Write it as seconds, or as 12h or 7d.');
  return seconds;
}

export const fromOption = (): Option =>
  new Option('--from <address>', "the funding account (default: $BRIDGELET_FUNDING_SOURCE, else the demo's)");

export const expiryOption = (): Option =>
  new Option('--expires-in <time>', 'when unclaimed money returns: seconds, or such as 12h')
    .argParser(duration)
    .default(WEEK_SECONDS, '7d');
