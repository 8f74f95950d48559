import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';

/** Gives this run a Postgres of its own, unless TEST_DATABASE_URL names one. */
export default async function globalSetup() {
  if (process.env.TEST_DATABASE_URL) return;
  // Jest does not compile what this file imports, so it takes the built module.
  const { startEmbeddedPostgres } = await import('../../dist/src/database/embedded.js');
  const dataDir = await mkdtemp(path.join(tmpdir(), 'bridgelet-test-postgres-'));
  const postgres = await startEmbeddedPostgres({ dataDir, durable: false });
  globalThis.testPostgres = { dataDir, postgres };
  process.env.TEST_DATABASE_URL = postgres.url;
}
