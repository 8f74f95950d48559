/** What the commands that call the API have in common: their flags, their output and their exit codes. */
import type { Command } from 'commander';
import { StartError } from '../../common/errors.js';

export const EXIT = {
  refused: 1,
  badInput: 2,
  needsDecision: 3,
  /** The request may or may not have been carried out. */
  noAnswer: 4,
} as const;

export interface ClientFlags {
  url?: string;
  key?: string;
  json?: true;
}

/** An expected end of a command. `details` join its JSON. */
export class Stop extends Error {
  constructor(
    readonly exitCode: (typeof EXIT)[keyof typeof EXIT],
    readonly code: string,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

export const badInput = (message: string): Stop => new Stop(EXIT.badInput, 'INVALID_INPUT', message);

/** A command's result, for programs and for people. */
export interface Outcome {
  json: object;
  text: string;
}

/** A note or an id must not move the cursor, or turn the text beside it around. */
const CONTROLS = /[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu;

const printable = (text: string): string =>
  text.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Everything but the result goes to standard error, so that the result can be piped. */
export function tell(text: string): void {
  console.error(printable(text));
}

/** Rows of cells as aligned lines. A row whose last cell is missing is left out. */
export function table(rows: (string | null | undefined)[][]): string {
  const filled = rows
    .filter((cells) => cells.at(-1) != null)
    .map((cells) => cells.map((cell) => (cell ?? '').replaceAll('\n', ' ')));
  const widthOf = (column: number): number => Math.max(...filled.map((cells) => cells[column]?.length ?? 0));
  return filled
    .map((cells) =>
      cells
        .map((cell, column) => cell.padEnd(widthOf(column)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function clientCommand(program: Command, usage: string): Command {
  return program
    .command(usage)
    .option('--url <url>', "the anchor (default: $BRIDGELET_URL, else the demo's)")
    .option('--key <key>', "your API key (default: $BRIDGELET_API_KEY, else the demo's)")
    .option('--json', 'print the result, or the failure, as JSON')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.badInput));
}

/** A command's action, from a function of its one argument and its flags. */
export function reporting<Flags extends ClientFlags>(
  run: (argument: string, flags: Flags) => Promise<Outcome>,
): (argument: string, flags: Flags) => Promise<void> {
  return async (argument, flags) => {
    try {
      const { json, text } = await run(argument, flags);
      console.log(printable(flags.json ? JSON.stringify(json) : text));
    } catch (error) {
      const stop = error instanceof StartError ? badInput(error.message) : error;
      if (!(stop instanceof Stop)) throw error;
      const { code, message, details, exitCode } = stop;
      if (flags.json) console.log(printable(JSON.stringify({ code, message, ...details })));
      else tell(message);
      process.exitCode = exitCode;
    }
  };
}
