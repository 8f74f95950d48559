import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { restoreLibraryLinks } from '../../dist/src/database/embedded-binaries.js';
import { isPostgresLockHeld } from '../../dist/src/database/embedded-locks.js';
import { runningEmbeddedUrl, startEmbeddedPostgres } from '../../dist/src/database/embedded.js';
import { queryOnce } from '../support/database.js';

const HOST_SCRIPT = fileURLToPath(new URL('embedded-host.js', import.meta.url));

let parent;
let dataDir;
const cleanUps = [];

beforeAll(async () => {
  // Mode 0700, which under root shuts out the user that Postgres runs as.
  parent = await mkdtemp(path.join(tmpdir(), 'bridgelet embedded-'));
  dataDir = path.join(parent, 'data');
  const postgres = await startEmbeddedPostgres({ dataDir, durable: false });
  await queryOnce(postgres.url, 'CREATE TABLE notes (note text)');
  await postgres.stop();
});

afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
});

afterAll(async () => {
  await until(() => !isPostgresLockHeld(dataDir));
  await rm(parent, { recursive: true });
});

async function until(condition) {
  while (!condition()) await sleep(10);
}

async function start(options) {
  const postgres = await startEmbeddedPostgres({ dataDir, durable: false, ...options });
  cleanUps.push(postgres.stop);
  return postgres;
}

/** A server in a process group of its own, as a shell would start it. */
function spawnHost(folder = dataDir) {
  const child = spawn(process.execPath, [HOST_SCRIPT, folder], {
    detached: true,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  cleanUps.push(() => {
    child.kill('SIGKILL');
    return exited;
  });
  const url = once(createInterface(child.stdout), 'line').then(([line]) => line);
  return { child, exited, url };
}

const write = (url, note) => queryOnce(url, `INSERT INTO notes VALUES ('${note}')`);
const notes = async (url) => (await queryOnce(url, 'SELECT note FROM notes')).map((row) => row.note);
const modeOf = async (file) => (await stat(file)).mode & 0o777;
const pidFile = () => path.join(dataDir, 'postgres', 'postmaster.pid');

test('serves a durable UTF8 database on loopback, from the data folder', async () => {
  const { url } = await start({ durable: undefined });
  const settings = await queryOnce(url, 'SELECT name, setting FROM pg_settings');
  expect(Object.fromEntries(settings.map((row) => [row.name, row.setting]))).toMatchObject({
    data_directory: path.join(dataDir, 'postgres'),
    fsync: 'on',
    listen_addresses: '127.0.0.1',
    max_connections: '200',
    server_encoding: 'UTF8',
    unix_socket_directories: '',
  });
  expect(await queryOnce(url, "SELECT current_database() AS name, lower('É') AS lower")).toEqual([
    { name: 'bridgelet', lower: 'é' },
  ]);
});

test('needs its password, and keeps the password and the folders private', async () => {
  const wrong = new URL((await start()).url);
  wrong.password = 'wrong';
  await expect(queryOnce(wrong.href, 'SELECT 1')).rejects.toThrow('password authentication failed');
  expect(await modeOf(path.join(dataDir, 'postgres.password'))).toBe(0o600);
  expect([await modeOf(parent), await modeOf(dataDir)]).toEqual([0o700, 0o700]);
});

test('tells a second command its URL only while it runs', async () => {
  expect(await runningEmbeddedUrl(path.join(parent, 'absent'))).toBeUndefined();
  const postgres = await start();
  expect(await runningEmbeddedUrl(dataDir)).toBe(postgres.url);
  await postgres.stop();
  expect(await runningEmbeddedUrl(dataDir)).toBeUndefined();
});

test('refuses a folder that a live server uses, and leaves that server alone', async () => {
  const url = await spawnHost().url;
  await expect(start()).rejects.toThrow(`Another server is using the data folder ${dataDir}`);
  expect(await queryOnce(url, 'SELECT 1 AS alive')).toEqual([{ alive: 1 }]);
});

test("outlasts a terminal's Ctrl-C until the server has drained", async () => {
  const host = spawnHost();
  await host.url;
  process.kill(-host.child.pid, 'SIGINT');
  expect(await host.exited).toEqual([0, null]);
  expect(await notes((await start()).url)).toContain('while draining');
});

test('shuts down by itself when Node is killed', async () => {
  const host = spawnHost();
  const url = await host.url;
  host.child.kill('SIGKILL');
  await until(() => !isPostgresLockHeld(dataDir));
  await expect(queryOnce(url, 'SELECT 1')).rejects.toThrow('ECONNREFUSED');
  expect(existsSync(pidFile())).toBe(false);
});

test('comes back with its data straight after the whole process group is killed', async () => {
  const host = spawnHost();
  await write(await host.url, 'before the group was killed');
  process.kill(-host.child.pid, 'SIGKILL');
  await host.exited;
  expect(await notes((await start()).url)).toContain('before the group was killed');
});

test('recovers when Postgres is killed too and its pid then belongs to another process', async () => {
  const host = spawnHost();
  await write(await host.url, 'before the crash');
  const [pid, ...rest] = (await readFile(pidFile(), 'utf8')).split('\n');
  process.kill(-Number(pid), 'SIGKILL');
  host.child.kill('SIGKILL');
  await until(() => !isPostgresLockHeld(dataDir));
  await writeFile(pidFile(), [process.pid, ...rest].join('\n'));

  expect(await runningEmbeddedUrl(dataDir)).toBeUndefined();
  expect(await notes((await start()).url)).toContain('before the crash');
});

test('starts afresh after a kill in the middle of initdb', async () => {
  const folder = path.join(parent, 'interrupted');
  const host = spawnHost(folder);
  await until(() => existsSync(path.join(folder, 'postgres.init', 'cluster', 'PG_VERSION')));
  host.child.kill('SIGKILL');
  await host.exited;

  const { url } = await start({ dataDir: folder });
  expect(await queryOnce(url, 'SELECT 1 AS alive')).toEqual([{ alive: 1 }]);
  expect(existsSync(path.join(folder, 'postgres.init'))).toBe(false);
});

test.each([
  ['postgres.password', /password file .* is missing/],
  ['postgres/global/pg_control', /did not start[^]*could not find the database system/],
])('explains a missing %s, and starts once it is back', async (name, explanation) => {
  const file = path.join(dataDir, name);
  await rename(file, `${file}.aside`);
  await expect(start()).rejects.toThrow(explanation);
  await rename(`${file}.aside`, file);
  expect(await queryOnce((await start()).url, 'SELECT 1 AS alive')).toEqual([{ alive: 1 }]);
});

test('makes the library links that a skipped install script left out', async () => {
  const root = path.join(parent, 'package');
  await mkdir(path.join(root, 'native', 'lib'), { recursive: true });
  await writeFile(path.join(root, 'native/lib/libpq.so.5.18'), 'library');
  const links = [{ source: 'native/lib/libpq.so.5.18', target: 'native/lib/libpq.so.5' }];
  await writeFile(path.join(root, 'native/pg-symlinks.json'), JSON.stringify(links));

  await Promise.all([restoreLibraryLinks(root), restoreLibraryLinks(root)]);
  expect(await readFile(path.join(root, 'native/lib/libpq.so.5'), 'utf8')).toBe('library');
});
