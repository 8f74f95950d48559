/** Readers of flags' values. */
import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { check } from '../common/validation.js';
import { CUSTODIES } from '../payouts/payout.js';

export const valid =
  <Schema extends z.ZodType>(schema: Schema) =>
  (text: string): z.output<Schema> => {
    const result = check(schema, text);
    if (result.faults) throw new InvalidArgumentError(`It ${result.faults[0]?.cause ?? 'is not valid'}.`);
    return result.value;
  };

/** For a flag that may be given several times. */
export const repeated =
  <Value>(read: (text: string) => Value) =>
  (text: string, earlier: Value[] = []): Value[] => [...earlier, read(text)];

export const custodyOption = (description: string): Option =>
  new Option('--custody <kind>', description).choices(CUSTODIES);
