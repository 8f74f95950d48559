/** The requests that contracts/host answers. All XDR is in base64. */
import { z } from 'zod';
import { BASE_RESERVE, NETWORK_ID } from '../core/network.js';
import { HostProcess, HostUnavailable } from './host-process.js';

export interface HostEntry {
  /** A LedgerEntry. */
  readonly entry: string;
  readonly liveUntil?: number;
}

export interface HostCall {
  /** Never a fee bump. */
  readonly envelope: Buffer;
  readonly sequence: number;
  readonly closeTime: number;
  /** For the host's random numbers: 32 bytes. */
  readonly seed: Buffer;
  readonly entryAt: (key: string) => HostEntry | undefined;
}

export const AUTH_MODES = ['enforce', 'record', 'record_allow_nonroot'] as const;
export type AuthMode = (typeof AUTH_MODES)[number];

export interface SimulationOptions {
  readonly authMode: AuthMode;
  readonly useUpgradedAuth: boolean;
  readonly instructionLeeway: number;
}

const texts = z.array(z.string());
const stroops = z.int().transform((value) => BigInt(value));

const effectsSchema = z.object({
  /** Keys with their new entries. */
  written: z.array(z.tuple([z.string(), z.string()])),
  removed: texts,
  /** Keys with the last ledger that they now live in. */
  extended: z.array(z.tuple([z.string(), z.int()])),
  events: texts,
  returnValue: z.string().nullable(),
  hash: z.string().nullable(),
  rentFee: stroops,
  refundableFee: stroops,
});
export type Effects = z.infer<typeof effectsSchema>;

const failureSchema = z.enum([
  'function_trapped',
  'resource_limit_exceeded',
  'entry_archived',
  'insufficient_refundable_fee',
]);

const needSchema = z.object({ need: texts });
/** A fault inside the host, which the same request would meet again. */
const faultSchema = z.object({ failed: z.string() });
const appliedSchema = faultSchema.or(
  z.object({
    applied: z.union([
      z.object({ effects: effectsSchema, diagnostics: texts }),
      z.object({ failure: failureSchema, diagnostics: texts }),
    ]),
  }),
);
const simulatedSchema = faultSchema.or(z.object({ simulated: z.record(z.string(), z.unknown()) }));

/** The real Soroban host. It only reads the ledger, so losing it halfway loses nothing. */
export class SorobanHost {
  #process: HostProcess | undefined;

  constructor(private readonly program: string) {}

  apply(call: HostCall, refundableFee: bigint): z.infer<typeof appliedSchema> {
    return this.#ask({ apply: { refundableFee: Number(refundableFee) } }, call, appliedSchema);
  }

  /** Yields the fields of RPC's answer. */
  simulate(call: HostCall, options: SimulationOptions): object {
    const reply = this.#ask({ simulate: options }, call, simulatedSchema);
    return 'failed' in reply ? { error: reply.failed } : reply.simulated;
  }

  stop(): void {
    this.#process?.stop();
    this.#process = undefined;
  }

  /** A process that has served before may have been killed since, so a new one gets a second try. */
  #ask<T>(task: object, call: HostCall, schema: z.ZodType<T>): T {
    const running = this.#process;
    try {
      const reply = schema.safeParse(converse((this.#process ??= new HostProcess(this.program)), task, call));
      if (reply.success) return reply.data;
      throw new HostUnavailable('gave an answer of an unknown form; `npm run build:contracts` renews it');
    } catch (error) {
      this.stop();
      if (running && error instanceof HostUnavailable && !error.timedOut)
        return this.#ask(task, call, schema);
      throw error;
    }
  }
}

function converse(host: HostProcess, task: object, call: HostCall): unknown {
  let reply = host.exchange({
    task,
    envelope: call.envelope.toString('base64'),
    sequence: call.sequence,
    closeTime: call.closeTime,
    baseReserve: Number(BASE_RESERVE),
    networkId: NETWORK_ID.toString('base64'),
    seed: call.seed.toString('base64'),
  });
  for (let asked; (asked = needSchema.safeParse(reply).data);) {
    reply = host.exchange(asked.need.map((key) => call.entryAt(key) ?? null));
  }
  return reply;
}
