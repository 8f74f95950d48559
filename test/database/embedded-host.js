// Stands in for the server: prints the database's URL and, on Ctrl-C, writes once more before it stops.
import { setTimeout as sleep } from 'node:timers/promises';
import { startEmbeddedPostgres } from '../../dist/src/database/embedded.js';
import { queryOnce } from '../support/database.js';

const postgres = await startEmbeddedPostgres({ dataDir: process.argv[2], durable: false });
process.once('SIGINT', async () => {
  await sleep(200);
  await queryOnce(postgres.url, "INSERT INTO notes VALUES ('while draining')");
  await postgres.stop();
  process.stdin.destroy();
});
process.stdin.resume();
console.log(postgres.url);
