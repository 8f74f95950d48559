import { type DestinationStream, type Logger, pino } from 'pino';

export type Log = Logger;

/** Leaves out an error's own fields, where drivers keep queries, values and whole requests. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { type: error.constructor.name, message: error.message, stack: error.stack };
}

export function createLog(level: string, destination?: DestinationStream): Log {
  return pino({ level, serializers: { err: describeError } }, destination);
}
