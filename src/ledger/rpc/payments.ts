import { Address, xdr } from '../../common/stellar.js';
import { atWholeTransaction, ledgerOf } from '../cursors.js';
import type { Payment, PaymentPage, PaymentSearch } from '../ledger.js';
import { tokenOf } from '../operations.js';
import { holdingKey } from './accounts.js';
import type { RpcClient } from './client.js';
import { backwards, hashesWith, lookUpAll, readPage, scan, unlessGone, windowOf } from './history.js';
import { readPayments, type TransactionRecord } from './records.js';

/** Dust cannot stretch a search past so many transfers, or so many pages of the whole network's transactions. */
const MAX_EVENTS = 200;
const MAX_SCANNED_PAGES = 40;

/** From getTransactions, since getEvents shows classic payments only on some nodes, and one URL can be many. */
export function readFeed(client: RpcClient, cursor: string): Promise<PaymentPage> {
  return client.ask((endpoint) =>
    unlessGone<PaymentPage>(
      endpoint,
      ledgerOf(cursor),
      async () => {
        const { records, cursor: next, hasMore } = await readPage(endpoint, atWholeTransaction(cursor));
        return {
          payments: records.flatMap((record) => readPayments(client.passphrase, record)),
          cursor: next,
          hasMore,
          hasMemos: true,
          reached: records.at(-1)?.createdAt,
        };
      },
      () => ({ payments: [], cursor, hasMore: false, hasGap: true }),
    ),
  );
}

/**
 * Asks for the token's events first. Where they are not enough, as on a node that emits none for classic payments,
 * it reads whole ledgers, going back from the one in which the balance last changed.
 */
export async function searchPayments(
  client: RpcClient,
  account: string,
  afterLedger: number,
  search: PaymentSearch,
): Promise<Payment[]> {
  const { asset, untilLedger } = search;
  const found = new Map<string, { record: TransactionRecord; payments: Payment[] }>();
  const take = (records: TransactionRecord[]): void => {
    for (const record of records) {
      const payments = readPayments(client.passphrase, record).filter(({ to }) => to === account);
      if (payments.length > 0) found.set(record.txHash, { record, payments });
    }
  };
  const inOrder = (): Payment[] =>
    [...found.values()]
      .sort(({ record: a }, { record: b }) => a.ledger - b.ledger || a.applicationOrder - b.applicationOrder)
      .flatMap(({ payments }) => payments);

  const from = Math.max(afterLedger + 1, (await windowOf(client)).oldest.sequence);
  const [payee, symbol] = [new Address(account).toScVal(), (name: string) => xdr.ScVal.scvSymbol(name)];
  const arrivals = await hashesWith(
    client,
    {
      contractIds: [tokenOf(asset, client.passphrase)],
      topics: [
        [symbol('transfer'), '*', payee, '*'],
        [symbol('mint'), payee, '*'],
      ],
    },
    { from, to: untilLedger },
    MAX_EVENTS,
  );
  take(await lookUpAll(client, arrivals));
  if (search.isEnough(inOrder())) return inOrder();

  const [holding] = (await client.entries([holdingKey(account, asset)])).entries;
  let pages = 0;
  for (const span of backwards({ from, to: Math.min(untilLedger, holding?.lastModified ?? Infinity) })) {
    for await (const records of scan(client, span)) {
      take(records);
      if (++pages >= MAX_SCANNED_PAGES) return inOrder();
    }
    if (search.isEnough(inOrder())) break;
  }
  return inOrder();
}
