import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher, interceptors, request } from 'undici';
import { messageOf, StartError } from '../../common/errors.js';
import { LedgerUnavailable } from '../ledger.js';

const TIMEOUT_MS = 10_000;
const ATTEMPTS = 3;
const RETRY_MS = 100;
/** How long a failing endpoint yields to the next one. */
const DEMOTION_MS = 15_000;
const DEFAULT_RETRY_AFTER_SECONDS = 5;
const LONGEST_RETRY_AFTER_SECONDS = 3600;
/** A caller waits out a rate limit this short rather than fail. */
const PATIENCE_MS = 2000;
/** How long the start of an endpoint's history is taken to stand still. */
const HISTORY_START_MS = 60_000;

/** More than the demo's first start needs for its friendbot requests, which all wait for a ledger. */
const MAX_CONNECTIONS = 256;

/** Horizon hands `/friendbot` on by a redirect. */
const dispatcher = new Agent({ connections: MAX_CONNECTIONS }).compose(
  interceptors.redirect({ maxRedirections: 2 }),
);

export interface Answer {
  status: number;
  headers: Dispatcher.ResponseData['headers'];
  body: Record<string, unknown>;
}

/** Names Horizon's problem type, which tells an operator a stale server from one that takes no submissions. */
export function unexpected({ status, body: { type } }: Answer): LedgerUnavailable {
  const problem = typeof type === 'string' && /\w{1,60}$/.exec(type)?.[0];
  return new LedgerUnavailable(problem ? `status ${status}, ${problem}` : `status ${status}`);
}

/** One Horizon server. */
export class Endpoint {
  /** The newest ledger that it has shown. */
  latestLedger = 0;
  blockedUntil = 0;
  demotedUntil = 0;
  #isRightNetwork = false;
  #historyStart = { ledger: 0, until: 0 };

  constructor(
    private readonly url: string,
    private readonly passphrase: string,
  ) {}

  /** Resolves with any answer in JSON but a 429. */
  async request(
    path: string,
    { form, timeoutMs = TIMEOUT_MS }: { form?: Record<string, string>; timeoutMs?: number } = {},
  ): Promise<Answer> {
    const blockedMs = this.blockedUntil - performance.now();
    if (blockedMs > PATIENCE_MS) throw new LedgerUnavailable('rate limited');
    if (blockedMs > 0) await sleep(blockedMs);
    try {
      const post = form && {
        method: 'POST',
        headers: { 'content-type': 'application/x-www-form-urlencoded' },
        body: new URLSearchParams(form).toString(),
      };
      const {
        statusCode: status,
        headers,
        body,
      } = await request(this.url + path, {
        dispatcher,
        headersTimeout: timeoutMs,
        bodyTimeout: timeoutMs,
        ...post,
      });
      const text = await body.text();
      if (status === 429) throw this.#block(String(headers['retry-after']));
      return { status, headers, body: parseObject(text, status) };
    } catch (error) {
      if (error instanceof LedgerUnavailable) throw error;
      const { code } = error as { code?: string };
      throw new LedgerUnavailable(code ?? messageOf(error));
    }
  }

  /** Resolves with a 200 or with Horizon's own 404. A gateway's 404 says nothing. */
  async get(path: string): Promise<Answer> {
    const answer = await this.request(path);
    const isMissing = answer.status === 404 && String(answer.body.type).endsWith('not_found');
    if (answer.status === 200 || isMissing) return answer;
    throw unexpected(answer);
  }

  /** The oldest ledger that it keeps. */
  async historyStart(): Promise<number> {
    if (this.#historyStart.until <= performance.now()) {
      const ledger = Number((await this.get('/')).body.history_elder_ledger);
      this.#historyStart = { ledger, until: performance.now() + HISTORY_START_MS };
    }
    return this.#historyStart.ledger;
  }

  /** Another network's Horizon would call every envelope dead. */
  async checkNetwork(): Promise<void> {
    if (this.#isRightNetwork) return;
    const served = (await this.get('/')).body.network_passphrase;
    if (served !== this.passphrase) {
      throw new StartError(
        `The Horizon at ${new URL(this.url).host} does not serve the network "${this.passphrase}".`,
      );
    }
    this.#isRightNetwork = true;
  }

  demote(): void {
    this.demotedUntil = performance.now() + DEMOTION_MS;
  }

  #block(retryAfter: string): LedgerUnavailable {
    const asked = /^\d+$/.test(retryAfter)
      ? Number(retryAfter)
      : (Date.parse(retryAfter) - Date.now()) / 1000;
    const seconds = Number.isNaN(asked)
      ? DEFAULT_RETRY_AFTER_SECONDS
      : Math.min(asked, LONGEST_RETRY_AFTER_SECONDS);
    this.blockedUntil = performance.now() + seconds * 1000;
    return new LedgerUnavailable('rate limited');
  }
}

function parseObject(text: string, status: number): Answer['body'] {
  try {
    const body: unknown = JSON.parse(text);
    if (typeof body === 'object' && body !== null) return body as Answer['body'];
  } catch {
    // A gateway's error page.
  }
  throw new LedgerUnavailable(`status ${status}, not JSON`);
}

/**
 * Runs `exchange`, all of it against one endpoint: the first that is well. A failure repeats it from its start, and
 * a used-up rate limit lets one request through at a time, so an exchange must be able to finish in one request.
 */
export async function onOneEndpoint<Result>(
  endpoints: readonly Endpoint[],
  exchange: (endpoint: Endpoint) => Promise<Result>,
): Promise<Result> {
  const troubledUntil = ({ blockedUntil, demotedUntil }: Endpoint): number => {
    const until = Math.max(blockedUntil, demotedUntil);
    return until > performance.now() ? until : 0;
  };
  for (let attempt = 1; ; attempt++) {
    const endpoint = endpoints.reduce((best, next) =>
      troubledUntil(next) < troubledUntil(best) ? next : best,
    );
    const started = performance.now();
    try {
      await endpoint.checkNetwork();
      return await exchange(endpoint);
    } catch (error) {
      endpoint.demote();
      const timedOut = performance.now() - started >= TIMEOUT_MS / 2;
      if (!(error instanceof LedgerUnavailable) || attempt >= (timedOut ? endpoints.length : ATTEMPTS))
        throw error;
      await sleep(RETRY_MS * attempt);
    }
  }
}
