import { randomBytes } from 'node:crypto';
import pg from 'pg';

/** Runs one statement on a connection of its own and returns the rows. */
export async function queryOnce(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

/** A fresh, empty database on this run's Postgres. */
export async function createDatabase() {
  const serverUrl = process.env.TEST_DATABASE_URL;
  const name = `test_${randomBytes(8).toString('hex')}`;
  await queryOnce(serverUrl, `CREATE DATABASE ${name} TEMPLATE template0`);
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return {
    url: url.href,
    async drop() {
      await queryOnce(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    },
  };
}
