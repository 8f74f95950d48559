/** A server that has stopped ingesting. What it cannot be made to forget, it fails to answer. */
import { xdr } from '@stellar/stellar-sdk';
import { json, problem, resultIn, rpcCallOf, rpcError, rpcResult, submittedIn } from './proxy.js';

function horizonAt(ledger, path, answer) {
  const body = JSON.parse(answer.body);
  const header = { 'latest-ledger': String(ledger.sequence) };
  if (path.startsWith('/ledgers')) return json({ _embedded: { records: [ledger] } });
  if (path.startsWith('/transactions/'))
    return body.ledger > ledger.sequence ? problem(404, 'not_found') : answer;
  if (body._embedded) {
    const records = body._embedded.records.filter(
      ({ paging_token }) => BigInt(paging_token) >> 32n <= ledger.sequence,
    );
    return json({ _embedded: { records } });
  }
  if (!path.startsWith('/accounts/')) return answer;
  if (answer.status !== 200) return problem(503, 'stale_history');
  if (BigInt(body.sequence) >> 32n > ledger.sequence) return problem(404, 'not_found', header);
  const changed = Math.max(
    body.last_modified_ledger,
    ...body.balances.map((line) => line.last_modified_ledger ?? 0),
  );
  return changed > ledger.sequence ? problem(503, 'stale_history') : json(body, 200, header);
}

/** An account that is missing now may have been closed since. */
function areUnchangedSince(ledger, keys, entries) {
  return keys.every((key) => {
    const entry = entries.find((each) => each.key === key);
    return entry
      ? entry.lastModifiedLedgerSeq <= ledger
      : xdr.LedgerKey.fromXdr(key, 'base64').type !== 'account';
  });
}

function rpcAt({ sequence, closed_at }, { method, params }, answer) {
  const result = resultIn(answer);
  const stale = rpcError(-32603, 'not in step with the network');
  if (!result) return answer;
  const dated = {
    ...result,
    latestLedger: sequence,
    latestLedgerCloseTime: String(Date.parse(closed_at) / 1000),
  };
  switch (method) {
    case 'getTransaction':
      return rpcResult(result.ledger > sequence ? { ...dated, status: 'NOT_FOUND' } : dated);
    case 'getTransactions': {
      const transactions = result.transactions.filter(({ ledger }) => ledger <= sequence);
      // The sandbox's getTransactions explains these two cursors.
      const isAhead = BigInt(params.pagination.cursor) >> 32n > sequence;
      const last =
        BigInt(result.cursor) >> 32n > sequence ? String((BigInt(sequence) << 32n) + 1n) : result.cursor;
      return rpcResult({ ...dated, transactions, cursor: isAhead ? '0' : last });
    }
    case 'getLedgerEntries':
      return areUnchangedSince(sequence, params.keys, result.entries) ? rpcResult(dated) : stale;
    case 'getEvents':
      return params.endLedger <= sequence ? rpcResult(dated) : stale;
    default:
      return answer;
  }
}

/** A proxy's fault. `ledger` is Horizon's record of the last one that the server has. */
export const frozenAt = (ledger) => async (request, forward) => {
  if (submittedIn(request)) return undefined;
  const answer = await forward();
  return request.path === '/rpc'
    ? rpcAt(ledger, rpcCallOf(request), answer)
    : horizonAt(ledger, request.path, answer);
};

/** Whether it asks for one transaction. On Stellar RPC, the hash of all zeros asks for the tip instead. */
export const isLookup = (request) =>
  request.path.startsWith('/transactions/') || /[^0]/.test(rpcCallOf(request).params?.hash ?? '');
