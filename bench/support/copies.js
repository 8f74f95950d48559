/** Fills a database with SQL copies of one real, ended deposit: its transfer, its payout and its claim. */
import { createHash } from 'node:crypto';

/** Past every number that the server gives out in a benchmark. */
const FIRST_NUMBER = 1_000_000;
/** The wallet owns one copy in this many, so that its history grows with the table. */
export const OWN_EVERY = 10;

/** The id of a table's `n`th copy. Hashed, so that ids scatter over their index as random ones do. */
export function copyId(table, n) {
  const hex = createHash('md5').update(`${table}${n}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}

const idSql = (table) =>
  `overlay(overlay(md5('${table}' || n) PLACING '4' FROM 13) PLACING '8' FROM 17)::uuid`;
const hashSql = 'sha256(n::text::bytea)';
const strangerSql = "'G' || upper(left(encode(sha256((n / 10)::text::bytea), 'hex'), 55))";

/** The columns that must differ. In an order that satisfies the foreign keys. */
const DIFFERENCES = {
  payouts: {
    number: `${FIRST_NUMBER} + n`,
    address: `'G' || upper(left(encode(${hashSql}, 'hex'), 55))`,
    code_hash: hashSql,
    claim_id: idSql('claims'),
  },
  claims: { payout_id: idSql('payouts') },
  transfers: {
    number: `${FIRST_NUMBER} + n`,
    subject: `CASE WHEN n % ${OWN_EVERY} = 0 THEN subject ELSE ${strangerSql} END`,
    payout_id: idSql('payouts'),
    claim_id: idSql('claims'),
    stellar_transaction_id: `encode(${hashSql}, 'hex')`,
  },
};

/** Adds the copies 1 to `count`. */
export async function copyDeposit({ sql }, transferId, count) {
  const [originals] = await sql(
    `SELECT id AS transfers, payout_id AS payouts, claim_id AS claims FROM transfers WHERE id = '${transferId}'`,
  );
  for (const [table, differences] of Object.entries(DIFFERENCES)) {
    const original = `${table} WHERE id = '${originals[table]}'`;
    const columns = Object.keys((await sql(`SELECT * FROM ${original}`))[0]);
    const values = columns.map((column) => ({ id: idSql(table), ...differences })[column] ?? column);
    await sql(
      `INSERT INTO ${table} (${columns}) SELECT ${values} FROM generate_series(1, ${count}) AS n, ${original}`,
    );
  }
  await sql(`UPDATE tallies SET total = total + ${count} WHERE name LIKE 'count:%:claimed'`);
  // Otherwise Postgres would do both in the middle of the measurement.
  await sql('VACUUM ANALYZE');
  await sql('CHECKPOINT');
}
