/** The ways in which the network misbehaves. Each makes a `fault` for the proxy. */
import { setTimeout as sleep } from 'node:timers/promises';
import { xdr } from '@stellar/stellar-sdk';
import { NO_ANSWER, problem } from '../support/proxy.js';

const isSubmission = ({ method }) => method === 'POST';
const json = (status, body, headers = {}) => ({ status, headers, body: JSON.stringify(body) });

function bidOf({ body }) {
  const { tx } = xdr.TransactionEnvelope.fromXdr(new URLSearchParams(body).get('tx'), 'base64').value;
  return tx.innerTx ? Number(tx.fee) / (tx.innerTx.value.tx.operations.length + 1) : Infinity;
}

/** A Horizon that stopped ingesting at `ledger`. What it cannot be made to forget, it fails to answer. */
const frozenAt = (ledger) => async (request, forward) => {
  const { path } = request;
  if (isSubmission(request)) return undefined;
  const answer = await forward();
  const body = JSON.parse(answer.body);
  const header = { 'latest-ledger': String(ledger.sequence) };
  if (path.startsWith('/ledgers')) return json(200, { _embedded: { records: [ledger] } });
  if (path.startsWith('/transactions/'))
    return body.ledger > ledger.sequence ? problem(404, 'not_found') : answer;
  if (body._embedded) {
    const records = body._embedded.records.filter(
      ({ paging_token }) => BigInt(paging_token) >> 32n <= ledger.sequence,
    );
    return json(200, { _embedded: { records } });
  }
  if (!path.startsWith('/accounts/')) return answer;
  if (answer.status !== 200) return problem(503, 'stale_history');
  if (BigInt(body.sequence) >> 32n > ledger.sequence) return problem(404, 'not_found', header);
  const changed = Math.max(
    body.last_modified_ledger,
    ...body.balances.map((line) => line.last_modified_ledger ?? 0),
  );
  return changed > ledger.sequence ? problem(503, 'stale_history') : json(200, body, header);
};

export const WEATHER = {
  calm: () => undefined,

  'lost replies':
    ({ random }) =>
    async (_request, forward) =>
      random.next() < 0.4 ? forward().then(() => NO_ANSWER) : undefined,

  '504, and it lands later':
    ({ random }) =>
    (request, forward) => {
      if (!isSubmission(request)) return undefined;
      // Some land in time, and some are too late.
      sleep(random.between(100, 4000), undefined, { ref: false })
        .then(forward)
        .catch(() => undefined);
      return problem(504, 'timeout');
    },

  429: () => () => problem(429, 'rate_limit_exceeded', { 'retry-after': '1' }),

  '5xx':
    ({ random }) =>
    () => {
      if (random.next() < 0.5) return undefined;
      return random.pick([
        problem(500, 'server_error'),
        { status: 502, headers: {}, body: '<html>Bad Gateway</html>' },
        { status: 404, headers: {}, body: '{}' },
      ]);
    },

  'broken answers':
    ({ random }) =>
    async (_request, forward) => {
      const answer = await forward();
      return random.next() < 0.4 ? { ...answer, body: answer.body.slice(0, answer.body.length / 2) } : answer;
    },

  lag: async ({ stellar }) => frozenAt(await stellar.get(`/ledgers/${await stellar.latest()}`)),

  // As behind a load balancer: the tip moves on, past time bounds, while lookups go to a server that lags.
  'lookups lag':
    () =>
    ({ path }) =>
      path.startsWith('/transactions/') ? problem(404, 'not_found') : undefined,

  'fee surge': () => (request) => {
    if (request.path === '/fee_stats') return json(200, { fee_charged: { p70: '700' } });
    return isSubmission(request) && bidOf(request) < 700 ? json(201, { tx_status: 'PENDING' }) : undefined;
  },
};

/** Puts a proxy through every weather in turn, in a seeded order, until `isOver`. Counts each in `seen`. */
export async function changeWeather({ proxy, random, stellar, spellMs, isOver, seen }) {
  while (!isOver()) {
    const names = Object.keys(WEATHER)
      .map((name) => [random.next(), name])
      .sort(([a], [b]) => a - b);
    for (const [, name] of names) {
      if (isOver()) break;
      proxy.fault = await WEATHER[name]({ random, stellar });
      seen[name] = (seen[name] ?? 0) + 1;
      await sleep(name === 'lookups lag' ? 2 * spellMs : random.between(spellMs / 2, spellMs));
    }
  }
  proxy.fault = undefined;
}
