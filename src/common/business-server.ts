import { Refusal } from './errors.js';
import type { GuardedHttp } from './guarded-http.js';
import type { Log } from './log.js';

const TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 256 * 1024;

export interface BusinessRequest {
  method: 'GET' | 'PUT' | 'DELETE';
  /** Such as `/rate`. */
  path: string;
  query?: Record<string, string | undefined>;
  body?: object;
}

/** The operator's own server, which speaks the Anchor Platform's callback API. */
export interface BusinessServer {
  /** Resolves with any answer under 500; `body` is its JSON, if it has any. */
  call(request: BusinessRequest): Promise<{ status: number; body: unknown }>;
  /** The error for an answer that cannot be used. The cause is logged, and not shown to the caller. */
  unusable(cause: string): Refusal;
}

/** `http` must allow private addresses: the operator chose this one. */
export function createBusinessServer(
  url: string,
  key: string | undefined,
  http: GuardedHttp,
  log: Log,
): BusinessServer {
  function unusable(cause: string): Refusal {
    log.error({ cause }, 'the business server gave no usable answer');
    return new Refusal(
      'unavailable',
      'BUSINESS_SERVER_FAILED',
      "the anchor's back office gave no usable answer",
    );
  }

  return {
    unusable,
    async call({ method, path, query = {}, body }) {
      const given = Object.entries(query).filter(
        (entry): entry is [string, string] => entry[1] !== undefined,
      );
      const answer = await http
        .request({
          method,
          url: url + path + (given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''),
          headers: { ...(body && { 'Content-Type': 'application/json' }), ...(key && { 'X-Api-Key': key }) },
          body: body && JSON.stringify(body),
          timeoutMs: TIMEOUT_MS,
          maxBytes: MAX_ANSWER_BYTES,
        })
        .catch((error: unknown) => Promise.reject(unusable(String(error))));
      if (answer.status >= 500) throw unusable(`${method} answered ${answer.status}`);
      try {
        return { status: answer.status, body: JSON.parse(answer.body.toString()) as unknown };
      } catch {
        return { status: answer.status, body: undefined };
      }
    },
  };
}
