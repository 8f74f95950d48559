// Installs, builds, then becomes `bridgelet-anchor serve`, so that npm's signals reach the server itself.
import { fileURLToPath } from 'node:url';

const PARENT_POLL_MS = 200;

// npm cannot pass on a kill -9. Left running, the server would hold its port and data folder for good.
const npmPid = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === npmPid) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, PARENT_POLL_MS).unref();

await import('./build.js');

const main = new URL('../dist/src/cli/main.js', import.meta.url);
process.argv.splice(1, 1, fileURLToPath(main), 'serve');
await import(main.href);
