/** What Horizon and Stellar RPC have in common as servers: timeouts, rate limits, retries and failover. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher, interceptors, request } from 'undici';
import { messageOf, StartError } from '../common/errors.js';
import { type LedgerTip, LedgerUnavailable } from './ledger.js';

const TIMEOUT_MS = 10_000;
const ATTEMPTS = 3;
const RETRY_MS = 100;
/** How long a failing endpoint yields to the next one. */
const DEMOTION_MS = 15_000;
const DEFAULT_RETRY_AFTER_SECONDS = 5;
const LONGEST_RETRY_AFTER_SECONDS = 3600;
/** A caller waits out a rate limit this short rather than fail. */
const PATIENCE_MS = 2000;
/** An endpoint whose newest ledger is older than this yields to the next one. */
const MAX_LAG_MS = 30_000;
const FRIENDBOT_TIMEOUT_MS = 60_000;

/** More than the demo's first start needs for its friendbot requests, which all wait for a ledger. */
const MAX_CONNECTIONS = 256;

const direct = new Agent({ connections: MAX_CONNECTIONS });
/** Horizon hands `/friendbot` on by a redirect. */
const redirecting = direct.compose(interceptors.redirect({ maxRedirections: 2 }));

export interface Answer {
  status: number;
  headers: Dispatcher.ResponseData['headers'];
  body: Record<string, unknown>;
}

export interface Sending {
  post?: { headers: Record<string, string>; body: string };
  timeoutMs?: number;
  followsRedirects: boolean;
}

/** One URL, which may be many servers. */
export abstract class Endpoint {
  blockedUntil = 0;
  demotedUntil = 0;
  #isRightNetwork = false;

  constructor(
    private readonly kind: string,
    protected readonly url: string,
    private readonly passphrase: string,
  ) {}

  protected abstract servedPassphrase(): Promise<unknown>;

  /** Resolves with any answer in JSON but a 429. */
  protected async send(
    url: string,
    { post, timeoutMs = TIMEOUT_MS, followsRedirects }: Sending,
  ): Promise<Answer> {
    const blockedMs = this.blockedUntil - performance.now();
    if (blockedMs > PATIENCE_MS) throw new LedgerUnavailable('rate limited');
    if (blockedMs > 0) await sleep(blockedMs);
    try {
      const {
        statusCode: status,
        headers,
        body,
      } = await request(url, {
        dispatcher: followsRedirects ? redirecting : direct,
        headersTimeout: timeoutMs,
        bodyTimeout: timeoutMs,
        ...(post && { method: 'POST', ...post }),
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

  /** Resolves with the status of friendbot's answer. */
  protected async askFriendbot(friendbotUrl: string, account: string): Promise<number> {
    const url = new URL(friendbotUrl);
    url.searchParams.set('addr', account);
    return (await this.send(url.href, { timeoutMs: FRIENDBOT_TIMEOUT_MS, followsRedirects: true })).status;
  }

  /** Another network's server would call every envelope dead. */
  async checkNetwork(): Promise<void> {
    if (this.#isRightNetwork) return;
    if ((await this.servedPassphrase()) !== this.passphrase) {
      throw new StartError(
        `The ${this.kind} at ${new URL(this.url).host} does not serve the network "${this.passphrase}".`,
      );
    }
    this.#isRightNetwork = true;
  }

  demoteIfLagging({ closeTime }: LedgerTip): void {
    if (Date.now() - closeTime.getTime() > MAX_LAG_MS) this.demote();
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
export async function onOneEndpoint<Server extends Endpoint, Result>(
  endpoints: readonly Server[],
  exchange: (endpoint: Server) => Promise<Result>,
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
