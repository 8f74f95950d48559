import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Account, Keypair, MuxedAccount } from '@stellar/stellar-sdk';
import express from 'express';
import { identityOf } from '../../dist/src/auth/identity.js';
import { createTokens } from '../../dist/src/auth/tokens.js';
import { createBusinessServer } from '../../dist/src/common/business-server.js';
import { createGuardedHttp } from '../../dist/src/common/guarded-http.js';
import { createLog } from '../../dist/src/common/log.js';
import { loadAnchorConfig } from '../../dist/src/config/anchor-config.js';
import { openDatabase } from '../../dist/src/database/connection.js';
import { migrate } from '../../dist/src/database/migrate.js';
import { createDatabase } from '../support/database.js';

export const issuer = Keypair.random().publicKey();
export const demoToml = readFileSync(new URL('../../anchor.toml', import.meta.url), 'utf8');
export const http = createGuardedHttp({ allowPrivate: true });

export function loadConfig(toml = demoToml) {
  const folder = mkdtempSync(path.join(tmpdir(), 'bridgelet-config-'));
  try {
    writeFileSync(path.join(folder, 'anchor.toml'), toml);
    return loadAnchorConfig(path.join(folder, 'anchor.toml'), issuer);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Two accounts, and two memos and two muxed ids of the first. */
export function sixSubjects() {
  const [account, other] = [Keypair.random().publicKey(), Keypair.random().publicKey()];
  const muxed = (id) => new MuxedAccount(new Account(account, '0'), id).accountId();
  return {
    account,
    other,
    'memo 1': `${account}:1`,
    'memo 2': `${account}:2`,
    'muxed 1': muxed('1'),
    'muxed 2': muxed('2'),
  };
}

export const newSubject = () => Keypair.random().publicKey();

/** Gives the calling file a database, and each test empty `tables`, a clock that it moves, and servers. */
export function useHarness(tables) {
  let database;
  let servers = [];
  const clock = { now: () => world.now };
  const tokens = createTokens({
    clock,
    jwtSecret: randomBytes(32),
    issuer: 'https://anchor.example',
    tokenSeconds: 600,
  });

  const world = {
    clock,
    sep10: tokens,
    log: createLog('debug', { write: (line) => world.logLines.push(line) }),
    advance(seconds) {
      world.now = new Date(world.now.getTime() + seconds * 1000);
    },

    tokenOf(subject) {
      const [account, memo = null] = subject.split(':');
      return tokens.issue(identityOf(account, memo, null), {
        hash: Buffer.from(randomUUID()),
        homeDomain: 'anchor.example',
      });
    },

    /** Serves on loopback until the test ends, and returns the URL. */
    async serve(...handlers) {
      const server = express()
        .use(...handlers)
        .listen(0, '127.0.0.1');
      servers.push(server);
      await once(server, 'listening');
      return `http://127.0.0.1:${server.address().port}`;
    },

    /** The anchor's routers, with a stellar.toml that leads wallets to them. */
    async serveAnchor(router) {
      const toml = express.Router().get('/.well-known/stellar.toml', (_req, res) => {
        res.send(
          `KYC_SERVER="${world.url}/sep12"\nANCHOR_QUOTE_SERVER="${world.url}/sep38"\n[DOCUMENTATION]\n`,
        );
      });
      world.url = await world.serve(toml, router);
    },

    businessServerAt: (url, key) => createBusinessServer(url, key, http, world.log),

    async walletAnchor() {
      // The SDK is slow to load, and most files do without it.
      const { Wallet } = (await import('@stellar/typescript-wallet-sdk')).default.walletSdk;
      return Wallet.TestNet().anchor({ homeDomain: new URL(world.url).host, allowHttp: true });
    },

    /** `route` is like "GET /path". A GET's input is its query; another's is JSON, unless it is a form. */
    async call(subject, route, input) {
      const [method, pathname] = route.split(' ');
      const isForm = input instanceof FormData || input instanceof URLSearchParams;
      const isJson = method !== 'GET' && input !== undefined && !isForm;
      const search =
        method === 'GET' && input ? `?${new URLSearchParams(JSON.parse(JSON.stringify(input)))}` : '';
      const response = await fetch(world.url + pathname + search, {
        method,
        headers: {
          ...(subject && { Authorization: `Bearer ${await world.tokenOf(subject)}` }),
          ...(isJson && { 'Content-Type': 'application/json' }),
        },
        body: isJson ? JSON.stringify(input) : isForm ? input : undefined,
      });
      const bytes = Buffer.from(await response.arrayBuffer());
      const answersJson = response.headers.get('Content-Type')?.includes('json');
      return {
        status: response.status,
        headers: response.headers,
        body: answersJson ? JSON.parse(bytes.toString()) : bytes,
      };
    },
  };

  beforeAll(async () => {
    database = await createDatabase();
    world.db = openDatabase(database.url, world.log);
    await migrate(world.db);
  });
  beforeEach(async () => {
    world.now = new Date();
    world.logLines = [];
    for (const table of tables) await world.db(table).delete();
  });
  afterEach(() => {
    for (const server of servers) server.close().closeAllConnections();
    servers = [];
  });
  afterAll(async () => {
    await world.db.destroy();
    await database.drop();
  });
  return world;
}

export function expectFailure({ status, body }, expectedStatus, message) {
  expect({ status, error: body.message ?? body.error }).toEqual({
    status: expectedStatus,
    error: expect.stringMatching(message),
  });
}
