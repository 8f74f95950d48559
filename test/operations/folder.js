/** An operator's empty folder, a database, and a separately started sandbox as a `custom` network. */
import assert from 'node:assert/strict';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Keypair, Operation } from '@stellar/stellar-sdk';
import dotenv from 'dotenv';
import { createDatabase } from '../support/database.js';
import { freePort, runCommand } from '../support/processes.js';
import { assetOf, stellarAt } from '../support/stellar.js';

const commands = [];

/** Filled in as the tests go. */
export const site = {
  run(args, env) {
    commands.push(runCommand(args, { cwd: site.folder, env: { PORT: site.port, ...env } }));
    return commands.at(-1);
  },

  /** Runs a command line to its end. */
  async attempt(line, env) {
    const command = site.run(Array.isArray(line) ? line : line.split(' '), env);
    return { code: await command.exited, output: command.output };
  },

  async cli(line, env) {
    const { code, output } = await site.attempt(line, env);
    assert.equal(code, 0, output);
    return output;
  },

  text: (file) => readFile(path.join(site.folder, file), 'utf8'),
  write: (file, text) => writeFile(path.join(site.folder, file), text),
  edit: async (file, change) => site.write(file, change(await site.text(file))),
  env: async () => dotenv.parse(await site.text('.env')),
  key: async (file) => Keypair.fromSecret((await site.text(file)).trim()),

  /** A new account that trusts this asset, and is not authorized. */
  async holder(asset) {
    const key = await site.stellar.wallet({ trusts: false });
    await site.stellar.submit(key, [Operation.changeTrust({ asset: assetOf(asset) })]);
    return key;
  },

  async open() {
    site.folder = await mkdtemp(path.join(tmpdir(), 'bridgelet-operator-'));
    site.database = await createDatabase();
    site.port = String(await freePort());
    site.url = `http://localhost:${site.port}`;
    const [ledgerUrl] = await site.run(['sandbox', '--port', '0', '--close-ms', '100']).printed(/http:\S+/);
    site.stellar = stellarAt(ledgerUrl);
  },

  async close() {
    await Promise.all(commands.map((command) => command.stop('SIGKILL')));
    site.otherIssuer?.stop();
    await site.database.drop();
    await rm(site.folder, { recursive: true });
  },
};
