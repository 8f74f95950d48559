import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { messageOf } from '../../common/errors.js';
import { EXIT, Stop } from './command.js';
import type { Connection } from './connection.js';

const RETRY_WAITS_MS = [250, 1000, 3000];
const MAX_RETRY_AFTER_MS = 60_000;
/** The anchor itself waits up to 20 s for a ledger, and a large file takes a while to send. */
const TIMEOUT_MS = 180_000;

const failureSchema = z.looseObject({ code: z.string(), message: z.string() });

export interface Call {
  method?: 'GET' | 'POST';
  headers?: Record<string, string>;
  /** An object goes as JSON. */
  body?: object | string;
}

export const notAnAnchor = ({ url }: Connection): Stop =>
  new Stop(EXIT.noAnswer, 'NO_ANSWER', `${url} did not answer as a Bridgelet anchor does.`);

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The partner API. Only for calls that are safe to repeat: one that gets no answer is sent again. */
export class Api {
  constructor(readonly connection: Connection) {}

  async json<Schema extends z.ZodType>(
    route: string,
    schema: Schema,
    call?: Call,
  ): Promise<z.output<Schema>> {
    const answer = schema.safeParse(parseJson(await this.text(route, call)));
    if (answer.success) return answer.data;
    throw notAnAnchor(this.connection);
  }

  async text(route: string, call: Call = {}): Promise<string> {
    for (let attempt = 0; ; attempt += 1) {
      const { text, trouble, retryAfterMs = 0 } = await this.attempt(route, call);
      if (text !== undefined) return text;
      const waitMs = RETRY_WAITS_MS[attempt];
      if (waitMs === undefined)
        throw new Stop(
          EXIT.noAnswer,
          'NO_ANSWER',
          `No answer from ${this.connection.url}: ${trouble ?? ''}.`,
        );
      await sleep(Math.max(waitMs, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS)));
    }
  }

  private async attempt(
    route: string,
    { body, method = body === undefined ? 'GET' : 'POST', headers }: Call,
  ): Promise<{ text?: string; trouble?: string; retryAfterMs?: number }> {
    const { url, key } = this.connection;
    const isJson = typeof body === 'object';
    let response: Response;
    let text: string;
    try {
      response = await fetch(url + route, {
        method,
        headers: { 'X-API-Key': key, ...(isJson && { 'Content-Type': 'application/json' }), ...headers },
        body: isJson ? JSON.stringify(body) : body,
        // A redirect would carry the key along.
        redirect: 'manual',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      text = await response.text();
    } catch (error) {
      const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
      return { trouble: messageOf(cause) || 'the connection failed' };
    }
    if (response.ok) return { text };

    const { status } = response;
    const failure = failureSchema.safeParse(parseJson(text)).data;
    const message = failure?.message ?? `status ${status}`;
    // A 429 with no time to wait is a spending limit, which a retry does not lift.
    const retryAfterMs = Number(response.headers.get('Retry-After')) * 1000 || undefined;
    if (status >= 500 || status === 408 || (status === 429 && retryAfterMs))
      return { trouble: message, retryAfterMs };
    throw new Stop(EXIT.refused, failure?.code ?? 'REFUSED', `The anchor refused: ${message}.`, failure);
  }
}

export const isNotFound = (error: unknown): boolean => error instanceof Stop && error.code === 'NOT_FOUND';
