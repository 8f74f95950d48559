import { rm } from 'node:fs/promises';

export default async function globalTeardown() {
  if (!globalThis.testPostgres) return;
  const { dataDir, postgres } = globalThis.testPostgres;
  // In watch mode the next run starts in this same process.
  delete globalThis.testPostgres;
  delete process.env.TEST_DATABASE_URL;
  await postgres.stop();
  await rm(dataDir, { recursive: true });
}
