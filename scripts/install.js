// Installs the dependencies unless node_modules already matches the lock file.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { root, run } from './run.js';

// The build needs the dev dependencies even under NODE_ENV=production; Postgres is an optional one.
const EVERYTHING = ['--include=dev', '--include=optional'];
// npm writes this record last, so an interrupted first install leaves none.
const installRecord = path.join(root, 'node_modules', '.package-lock.json');

const packagesIn = (file) => JSON.parse(readFileSync(file, 'utf8')).packages;

function matchesLockFile() {
  const installed = packagesIn(installRecord);
  return Object.entries(packagesIn(path.join(root, 'package-lock.json'))).every(([folder, locked]) => {
    if (folder === '') return true;
    // The lock file also lists the optional packages of other platforms.
    if (!installed[folder]) return locked.optional || locked.devOptional;
    return installed[folder].version === locked.version && existsSync(path.join(root, folder));
  });
}

if (!existsSync(installRecord)) {
  await run('npm', ['ci', ...EVERYTHING]);
} else if (!matchesLockFile()) {
  // Unlike `npm ci`, this does not empty node_modules under a running server or test.
  await run('npm', ['install', '--no-save', ...EVERYTHING]);
}
