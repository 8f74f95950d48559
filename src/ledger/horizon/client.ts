import { type Answer, Endpoint } from '../endpoint.js';
import { LedgerUnavailable } from '../ledger.js';

/** How long the start of an endpoint's history is taken to stand still. */
const HISTORY_START_MS = 60_000;

/** Names Horizon's problem type, which tells an operator a stale server from one that takes no submissions. */
export function unexpected({ status, body: { type } }: Answer): LedgerUnavailable {
  const problem = typeof type === 'string' && /\w{1,60}$/.exec(type)?.[0];
  return new LedgerUnavailable(problem ? `status ${status}, ${problem}` : `status ${status}`);
}

/** One Horizon server. */
export class HorizonEndpoint extends Endpoint {
  /** The newest ledger that it has shown. */
  latestLedger = 0;
  #historyStart = { ledger: 0, until: 0 };

  constructor(url: string, passphrase: string) {
    super('Horizon', url, passphrase);
  }

  /** Resolves with any answer in JSON but a 429. */
  request(path: string, form?: Record<string, string>): Promise<Answer> {
    const post = form && {
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: new URLSearchParams(form).toString(),
    };
    return this.send(this.url + path, { post, followsRedirects: true });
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

  friendbot(account: string): Promise<number> {
    return this.askFriendbot(`${this.url}/friendbot`, account);
  }

  protected async servedPassphrase(): Promise<unknown> {
    return (await this.get('/')).body.network_passphrase;
  }
}
