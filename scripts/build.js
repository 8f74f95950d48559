// Installs, then compiles the server and bundles the pages' scripts, unless dist/ was built from these very sources.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { root, run } from './run.js';

// As `prepare`, it runs inside npm's own install.
if (process.env.npm_lifecycle_event !== 'prepare') await import('./install.js');

const inRoot = (...parts) => path.join(root, ...parts);
const readJson = (file) => JSON.parse(readFileSync(inRoot(file), 'utf8'));
const stampFile = inRoot('dist', '.sources');

/** The files at or under a path, relative to the root. */
function filesAt(entry) {
  if (!existsSync(inRoot(entry))) return [];
  if (!statSync(inRoot(entry)).isDirectory()) return [entry];
  return readdirSync(inRoot(entry)).flatMap((name) => filesAt(path.join(entry, name)));
}

/** Names and contents rather than times, so that a deleted or restored file counts as a change. */
function fingerprint(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`\0${file}\0`).update(readFileSync(inRoot(file)));
  return hash.digest('hex');
}

/** Each src/browser/<name>/main.ts becomes dist/browser/<name>/main.js, with a chunk for each `import()`. */
async function bundle(entry) {
  const { build } = await import('esbuild');
  await build({
    entryPoints: [inRoot(entry)],
    outdir: inRoot(path.dirname(bundleOf(entry))),
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2020',
  });
}

/** Node takes most of a second over the Stellar SDK's hundreds of files, at every start of every command. */
async function joinStellarSdk() {
  const { build } = await import('esbuild');
  const file = inRoot('dist', 'src', 'common', 'stellar.js');
  await build({
    entryPoints: [file],
    outfile: file,
    allowOverwrite: true,
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
}

const isForBrowser = (file) => file.startsWith(path.join('src', 'browser', path.sep));
const bundleOf = (entry) => path.join('dist', path.relative('src', path.dirname(entry)), 'main.js');

const sources = readJson('tsconfig.json').include.flatMap(filesAt).sort();
const entries = sources.filter((file) => isForBrowser(file) && path.basename(file) === 'main.ts');
const outputs = sources
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts') && !isForBrowser(file))
  .map((file) => path.join('dist', file.replace(/\.ts$/, '.js')));
const stamp = fingerprint([...sources, 'tsconfig.json', 'package-lock.json', 'scripts/build.js']);
const isCurrent =
  existsSync(stampFile) &&
  readFileSync(stampFile, 'utf8') === stamp &&
  [...outputs, ...entries.map(bundleOf)].every((file) => existsSync(inRoot(file)));

if (!isCurrent) {
  console.log('Building…');
  // Only what has no source goes, the stamp included: a running server may still load the rest.
  const wanted = new Set(outputs.flatMap((file) => [file, file.replace(/js$/, 'd.ts')]));
  for (const file of filesAt('dist')) if (!wanted.has(file)) rmSync(inRoot(file), { force: true });

  await Promise.all(entries.map(bundle));
  await run(process.execPath, [inRoot('node_modules', 'typescript', 'bin', 'tsc')]);
  await joinStellarSdk();
  for (const bin of Object.values(readJson('package.json').bin)) chmodSync(inRoot(bin), 0o755);
  writeFileSync(stampFile, stamp);
}
