import { setImmediate as nextTurn } from 'node:timers/promises';
import { accountOf } from '../common/addresses.js';
import { type Asset, codeOf, issuerOf } from '../common/assets.js';
import { type Database, query } from '../database/connection.js';
import type { BatchRow, FileProblem } from './files/rows.js';

const ROWS_PER_QUERY = 1000;

async function ownAccountsAmong(db: Database, addresses: string[]): Promise<Set<string>> {
  if (addresses.length === 0) return new Set();
  const found = await query<{ address: string }>(
    db,
    `SELECT address FROM payouts WHERE address = ANY(:addresses)
     UNION ALL SELECT address FROM channels UNION ALL SELECT operator FROM anchor`,
    { addresses },
  );
  return new Set(found.map(({ address }) => address));
}

/** The rows whose wallet is an address at which the money would be lost. */
export async function walletProblems(
  db: Database,
  rows: BatchRow[],
  assetOf: (row: BatchRow) => Asset,
): Promise<FileProblem[]> {
  const problems: FileProblem[] = [];
  for (let from = 0; from < rows.length; from += ROWS_PER_QUERY) {
    const direct = rows
      .slice(from, from + ROWS_PER_QUERY)
      .flatMap((row) => (row.wallet ? { row, account: accountOf(row.wallet.address) } : []));
    const own = await ownAccountsAmong(
      db,
      direct.map(({ account }) => account),
    );
    for (const { row, account } of direct) {
      const refuse = (message: string): void =>
        void problems.push({ line: row.line, column: 'walletAddress', message });
      if (account === issuerOf(assetOf(row)))
        refuse(`is the issuer of ${codeOf(assetOf(row))}, which would destroy the money`);
      else if (own.has(account)) refuse("is one of this anchor's own accounts");
    }
    await nextTurn();
  }
  return problems;
}
