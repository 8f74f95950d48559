import { smaller } from '../../common/amount.js';
import { shared } from '../../common/coalesce.js';
import { cursorAfter, ledgerOf } from '../cursors.js';
import { type Answer, onOneEndpoint } from '../endpoint.js';
import {
  type AccountRead,
  type Admission,
  type Fate,
  type Ledger,
  type LedgerTip,
  LedgerUnavailable,
  type Payment,
  type PaymentPage,
  type SentTransaction,
} from '../ledger.js';
import { readResult } from '../results.js';
import { HorizonEndpoint, unexpected } from './client.js';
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
/** How far a server that does not date its answers is believed to lag at most. */
const UNDATED_LAG_MS = 600_000;
/** How far the market fee may lie above what the cheapest transactions paid. */
const MAX_FEE_SPREAD = 10n;

function recordsOf({ status, body }: Answer): unknown[] {
  const records = (body._embedded as { records?: unknown } | undefined)?.records;
  if (!Array.isArray(records)) throw new LedgerUnavailable(`status ${status}, no records`);
  return records;
}

/** An account has no history at all if Horizon has never seen it, or keeps none of its ledgers any more. */
const historyOf = (answer: Answer): unknown[] => (answer.status === 404 ? [] : recordsOf(answer));

async function readTip(endpoint: HorizonEndpoint): Promise<LedgerTip> {
  const [latest] = recordsOf(await endpoint.get('/ledgers?order=desc&limit=1')) as {
    sequence: number;
    closed_at: string;
  }[];
  if (!latest) throw new LedgerUnavailable('no ledger yet');
  const tip = { sequence: latest.sequence, closeTime: new Date(latest.closed_at) };
  endpoint.latestLedger = tip.sequence;
  endpoint.demoteIfLagging(tip);
  return tip;
}

async function readAccountAt(
  endpoint: HorizonEndpoint,
  address: string,
): Promise<AccountRead & { isDated: boolean }> {
  const seenBefore = endpoint.latestLedger;
  const { status, headers, body } = await endpoint.get(`/accounts/${address}`);
  // Horizon reads this header and the account in one database snapshot; a proxy may drop or mangle it.
  const dated = Number(headers['latest-ledger']);
  return {
    account: status === 404 ? null : readAccount(body as unknown as AccountRecord),
    ledger: dated || seenBefore,
    isDated: dated > 0,
  };
}

async function findIncluded(endpoint: HorizonEndpoint, hash: string): Promise<Fate | undefined> {
  const { status, body } = await endpoint.get(`/transactions/${hash}`);
  if (status === 404) return undefined;
  return { state: 'included', inclusion: readInclusion(body as unknown as TransactionRecord) };
}

/**
 * For a transaction that is past its time bound at `tip`, and whose hash is unknown. One URL can be many servers,
 * each with its own lag, so only a sequence number that is still unused at `tip` shows that it is dead.
 */
async function readOverdue(
  endpoint: HorizonEndpoint,
  { source, sequence, maxTime }: Omit<SentTransaction, 'innerHash'>,
  tip: LedgerTip,
): Promise<Fate> {
  const { account, ledger, isDated } = await readAccountAt(endpoint, source);
  if (!account || ledger < tip.sequence) return { state: 'unknown' };
  if (account.sequence >= sequence) {
    // Its history may have a gap that the next endpoint's has not.
    endpoint.demote();
    return { state: 'overtaken' };
  }
  const isProven = isDated || tip.closeTime.getTime() - maxTime.getTime() > UNDATED_LAG_MS;
  return isProven ? { state: 'dead', sourceSequence: account.sequence } : { state: 'unknown' };
}

/** Horizon counts contract calls too, whose resource fees dwarf a payment's even when no ledger is full. */
async function readMarketFee(endpoint: HorizonEndpoint): Promise<bigint> {
  const { body } = await endpoint.get('/fee_stats');
  const charged = body.fee_charged as { p10?: string; p70: string } | undefined;
  if (!charged) throw new LedgerUnavailable('no fee statistics');
  return smaller(BigInt(charged.p70), MAX_FEE_SPREAD * BigInt(charged.p10 ?? charged.p70));
}

async function readPaymentPage(
  endpoint: HorizonEndpoint,
  path: string,
  cursor: string,
  join = '',
): Promise<PaymentPage> {
  const answer = await endpoint.get(`${path}?order=asc&limit=${PAGE_SIZE}&cursor=${cursor}${join}`);
  const records = historyOf(answer) as PaymentRecord[];
  return {
    payments: records.flatMap(readPayments),
    cursor: records.at(-1)?.paging_token ?? cursor,
    hasMore: records.length === PAGE_SIZE,
  };
}

function readAdmission(answer: Answer): Admission {
  const { body } = answer;
  // Horizon before version 22 has only the second name.
  const resultXdr = body.error_result_xdr ?? body.errorResultXdr;
  if (body.tx_status === 'PENDING' || body.tx_status === 'DUPLICATE') return { status: 'queued' };
  if (body.tx_status === 'TRY_AGAIN_LATER') return { status: 'busy' };
  if (typeof resultXdr === 'string') return { status: 'refused', result: readResult(resultXdr) };
  throw unexpected(answer);
}

/** The ledger through Horizon. Later URLs stand in while earlier ones fail or lag. */
export function createHorizonLedger(urls: readonly string[], passphrase: string): Ledger {
  const endpoints = urls.map((url) => new HorizonEndpoint(url, passphrase));
  const ask = <Result>(exchange: (endpoint: HorizonEndpoint) => Promise<Result>): Promise<Result> =>
    onOneEndpoint(endpoints, exchange);

  return {
    cursorAfter,
    tip: () => ask(readTip),
    account: shared((address) => ask((endpoint) => readAccountAt(endpoint, address))),
    historyStart: () => ask((endpoint) => endpoint.historyStart()),
    marketFee: () => ask(readMarketFee),

    payments: (cursor) =>
      ask(async (endpoint) => {
        // Horizon moves a cursor that is older than its history forward without a word.
        const hasGap = ledgerOf(cursor) < (await endpoint.historyStart());
        return { ...(await readPaymentPage(endpoint, '/payments', cursor)), hasGap };
      }),

    submit: (tx) =>
      ask(async (endpoint) => readAdmission(await endpoint.request('/transactions_async', { tx }))),

    async fate({ innerHash, source, sequence, maxTime }, tip) {
      const byHash = await ask(async (endpoint): Promise<Fate> => {
        const included = await findIncluded(endpoint, innerHash);
        return included ?? { state: 'unknown' };
      });
      if (byHash.state !== 'unknown' || tip.closeTime <= maxTime) return byHash;
      return ask((endpoint) => readOverdue(endpoint, { source, sequence, maxTime }, tip));
    },

    transaction: (hash) =>
      ask(async (endpoint) => {
        const { status, body } = await endpoint.get(`/transactions/${hash}`);
        return status === 404 ? null : readTransaction(body as unknown as TransactionRecord);
      }),

    async transactionsOf(source, afterSequence) {
      const found: TransactionRecord[] = [];
      for (let cursor = ''; ;) {
        const path = `/accounts/${source}/transactions?order=desc&include_failed=true&limit=${PAGE_SIZE}${cursor}`;
        const records = historyOf(await ask((endpoint) => endpoint.get(path))) as TransactionRecord[];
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
        const { cursor } = page;
        const next = await ask((endpoint) =>
          readPaymentPage(endpoint, `/accounts/${account}/payments`, cursor, '&join=transactions'),
        );
        found.push(...next.payments.filter(({ to }) => to === account));
        page = next;
      }
      return found;
    },

    friendbot: (account) =>
      ask(async (endpoint) => {
        const status = await endpoint.friendbot(account);
        if (status !== 200 && !(await readAccountAt(endpoint, account)).account) {
          throw new LedgerUnavailable(`friendbot answered ${status}`);
        }
      }),
  };
}
