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
  /** Goes as JSON, or as multipart/form-data with files. */
  body?: object;
  files?: ReadonlyMap<string, { contentType: string; bytes: Buffer }>;
}

/** The operator's own server, which speaks the Anchor Platform's callback API. */
export interface BusinessServer {
  /** Resolves with any answer under 500; `body` is its JSON, if it has any. */
  call(request: BusinessRequest): Promise<{ status: number; body: unknown }>;
  /** The error for an answer that cannot be used. The cause is logged, and not shown to the caller. */
  unusable(cause: string): Refusal;
}

async function encode({
  body,
  files,
}: BusinessRequest): Promise<{ type: string; bytes: Buffer } | undefined> {
  if (!body) return undefined;
  if (!files?.size) return { type: 'application/json', bytes: Buffer.from(JSON.stringify(body)) };
  const form = new FormData();
  for (const [name, value] of Object.entries(body)) {
    if (value !== undefined) form.set(name, typeof value === 'string' ? value : JSON.stringify(value));
  }
  for (const [name, { contentType, bytes }] of files)
    form.set(name, new Blob([bytes], { type: contentType }), name);
  const encoded = new Response(form);
  return { type: encoded.headers.get('Content-Type') ?? '', bytes: Buffer.from(await encoded.arrayBuffer()) };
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
    async call(request) {
      const { method, path, query = {} } = request;
      const body = await encode(request);
      const given = Object.entries(query).filter(
        (entry): entry is [string, string] => entry[1] !== undefined,
      );
      const answer = await http
        .request({
          method,
          url: url + path + (given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''),
          headers: { ...(body && { 'Content-Type': body.type }), ...(key && { 'X-Api-Key': key }) },
          body: body?.bytes,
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
