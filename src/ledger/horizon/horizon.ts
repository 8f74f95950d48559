import { shared } from '../../common/coalesce.js';
import {
  type AccountRead,
  type Admission,
  type Fate,
  type Ledger,
  type LedgerTip,
  LedgerUnavailable,
  type Payment,
  type PaymentPage,
} from '../ledger.js';
import { readResult } from '../results.js';
import { type Answer, Endpoint, onOneEndpoint } from './client.js';
import {
  type AccountRecord,
  type PaymentRecord,
  readAccount,
  readInclusion,
  readPayments,
  readTransaction,
  type TransactionRecord,
} from './records.js';

const PAGE_SIZE = 200;
const MAX_HISTORY_PAGES = 5;
const FRIENDBOT_TIMEOUT_MS = 60_000;
/** An endpoint whose newest ledger is older than this yields to the next one. */
const MAX_LAG_MS = 30_000;

function recordsOf({ status, body }: Answer): unknown[] {
  const records = (body._embedded as { records?: unknown } | undefined)?.records;
  if (!Array.isArray(records)) throw new LedgerUnavailable(`status ${status}, no records`);
  return records;
}

async function readTip(endpoint: Endpoint): Promise<LedgerTip> {
  const [latest] = recordsOf(await endpoint.get('/ledgers?order=desc&limit=1')) as {
    sequence: number;
    closed_at: string;
  }[];
  if (!latest) throw new LedgerUnavailable('no ledger yet');
  const closeTime = new Date(latest.closed_at);
  endpoint.latestLedger = latest.sequence;
  if (Date.now() - closeTime.getTime() > MAX_LAG_MS) endpoint.demote();
  return { sequence: latest.sequence, closeTime };
}

async function readAccountAt(endpoint: Endpoint, address: string): Promise<AccountRead> {
  const seenBefore = endpoint.latestLedger;
  const { status, headers, body } = await endpoint.get(`/accounts/${address}`);
  return {
    account: status === 404 ? null : readAccount(body as unknown as AccountRecord),
    // Horizon reads this header and the account in one database snapshot; a proxy may drop it.
    ledger: Number(headers['latest-ledger'] ?? seenBefore),
  };
}

async function findIncluded(endpoint: Endpoint, hash: string): Promise<Fate | undefined> {
  const { status, body } = await endpoint.get(`/transactions/${hash}`);
  if (status === 404) return undefined;
  return { state: 'included', inclusion: readInclusion(body as unknown as TransactionRecord) };
}

function readAdmission({ status, body }: Answer): Admission {
  const resultXdr = body.error_result_xdr ?? body.errorResultXdr;
  if (body.tx_status === 'PENDING' || body.tx_status === 'DUPLICATE') return { status: 'queued' };
  if (body.tx_status === 'TRY_AGAIN_LATER') return { status: 'busy' };
  if (typeof resultXdr === 'string') return { status: 'refused', result: readResult(resultXdr) };
  throw new LedgerUnavailable(`status ${status}`);
}

/** The ledger through Horizon. Later URLs stand in while earlier ones fail or lag. */
export function createHorizonLedger(urls: readonly string[], passphrase: string): Ledger {
  const endpoints = urls.map((url) => new Endpoint(url, passphrase));
  const ask = <Result>(exchange: (endpoint: Endpoint) => Promise<Result>): Promise<Result> =>
    onOneEndpoint(endpoints, exchange);
  const cursorAfter = (ledger: number): string => (BigInt(ledger + 1) << 32n).toString();

  async function paymentPage(path: string, cursor: string, join = ''): Promise<PaymentPage> {
    const records = await ask(async (endpoint) => {
      const answer = await endpoint.get(`${path}?order=asc&limit=${PAGE_SIZE}&cursor=${cursor}${join}`);
      // An account that Horizon has never seen has no history at all.
      return answer.status === 404 ? [] : (recordsOf(answer) as PaymentRecord[]);
    });
    return {
      payments: records.flatMap(readPayments),
      cursor: records.at(-1)?.paging_token ?? cursor,
      hasMore: records.length === PAGE_SIZE,
    };
  }

  return {
    cursorAfter,
    tip: () => ask(readTip),
    account: shared((address) => ask((endpoint) => readAccountAt(endpoint, address))),
    payments: (cursor) => paymentPage('/payments', cursor),

    marketFee: () =>
      ask(async (endpoint) => {
        const charged = (await endpoint.get('/fee_stats')).body.fee_charged as { p70: string } | undefined;
        if (!charged) throw new LedgerUnavailable('no fee statistics');
        return BigInt(charged.p70);
      }),

    submit: (tx) =>
      ask(async (endpoint) => readAdmission(await endpoint.request('/transactions_async', { form: { tx } }))),

    fate: ({ innerHash, source, sequence, maxTime }, knownTip) =>
      ask(async (endpoint): Promise<Fate> => {
        // The order is the proof: first a ledger past the time bound, and only then no such hash.
        const tip = knownTip.closeTime > maxTime ? await readTip(endpoint) : knownTip;
        const included = await findIncluded(endpoint, innerHash);
        if (included || tip.closeTime <= maxTime) return included ?? { state: 'unknown' };
        // One URL can be many servers, each with its own lag. The unused sequence number settles it.
        const { account, ledger } = await readAccountAt(endpoint, source);
        if (!account || ledger < tip.sequence) return { state: 'unknown' };
        if (account.sequence < sequence) return { state: 'dead', sourceSequence: account.sequence };
        // Its history may have a gap that the next endpoint's has not.
        endpoint.demote();
        return { state: 'overtaken' };
      }),

    transaction: (hash) =>
      ask(async (endpoint) => {
        const { status, body } = await endpoint.get(`/transactions/${hash}`);
        return status === 404 ? null : readTransaction(body as unknown as TransactionRecord);
      }),

    async transactionsOf(source, afterSequence) {
      const found: TransactionRecord[] = [];
      for (let cursor = ''; ;) {
        const path = `/accounts/${source}/transactions?order=desc&include_failed=true&limit=${PAGE_SIZE}${cursor}`;
        const records = recordsOf(await ask((endpoint) => endpoint.get(path))) as TransactionRecord[];
        const sent = records.filter(({ source_account }) => source_account === source);
        const later = sent.filter((record) => BigInt(record.source_account_sequence) > afterSequence);
        found.push(...later);
        if (later.length < sent.length || records.length < PAGE_SIZE)
          return found.reverse().map(readTransaction);
        cursor = `&cursor=${records.at(-1)?.paging_token ?? ''}`;
      }
    },

    async paymentsTo(account, afterLedger) {
      const found: Payment[] = [];
      let page = { cursor: cursorAfter(afterLedger), hasMore: true };
      for (let pages = 0; page.hasMore && pages < MAX_HISTORY_PAGES; pages++) {
        const next = await paymentPage(`/accounts/${account}/payments`, page.cursor, '&join=transactions');
        found.push(...next.payments.filter(({ to }) => to === account));
        page = next;
      }
      return found;
    },

    friendbot: (account) =>
      ask(async (endpoint) => {
        const { status } = await endpoint.request(`/friendbot?addr=${account}`, {
          timeoutMs: FRIENDBOT_TIMEOUT_MS,
        });
        if (status !== 200 && !(await readAccountAt(endpoint, account)).account) {
          throw new LedgerUnavailable(`friendbot answered ${status}`);
        }
      }),
  };
}
