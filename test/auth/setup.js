import { randomBytes } from 'node:crypto';
import { Keypair, Networks, Transaction } from '@stellar/stellar-sdk';
import knex from 'knex';
import { down, up } from '../../dist/migrations/002_sep10_challenges.js';
import { createSep10 } from '../../dist/src/auth/sep10.js';
import { Refusal } from '../../dist/src/common/errors.js';
import { createGuardedHttp } from '../../dist/src/common/guarded-http.js';
import { Signer } from '../../dist/src/common/signer.js';
import { createDatabase } from '../support/database.js';

export const serverKey = Keypair.random();
export const parse = (xdr) => new Transaction(xdr, Networks.TESTNET);

/** Signs with the SDK, as a wallet does. */
export function sign(xdr, ...keys) {
  const transaction = parse(xdr);
  transaction.sign(...keys);
  return transaction.toXdr();
}

export async function expectRefusal(promise, message, kind = 'invalid') {
  await expect(promise).rejects.toBeInstanceOf(Refusal);
  await expect(promise).rejects.toMatchObject({ kind, message: expect.stringMatching(message) });
}

/** Gives each test of the calling file an empty table, an empty ledger and a clock that it can move. */
export function useSep10() {
  let database;
  const world = {
    advance(seconds) {
      world.now = new Date(world.now.getTime() + seconds * 1000);
    },
    /** Another server on the same database and keys. */
    replica: (overrides) => createSep10({ ...world.deps, ...overrides }),
    async signedChallenge(request, ...keys) {
      return sign((await world.sep10.challenge(request)).transaction, ...keys);
    },
    async logIn(request, ...keys) {
      return world.sep10.identify(await world.sep10.token(await world.signedChallenge(request, ...keys)));
    },
  };

  beforeAll(async () => {
    database = await createDatabase();
    world.db = knex({ client: 'pg', connection: database.url });
  });
  beforeEach(async () => {
    await up(world.db);
    world.now = new Date();
    world.accounts = new Map();
    world.deps = {
      db: world.db,
      clock: { now: () => world.now },
      ledger: { account: async (address) => world.accounts.get(address) ?? null },
      http: createGuardedHttp({ allowPrivate: true }),
      signingKey: Signer.fromSecret(serverKey.secret()),
      jwtSecret: randomBytes(32),
      networkPassphrase: Networks.TESTNET,
      homeDomains: ['anchor.example', 'second.example'],
      webAuthDomain: 'auth.anchor.example',
      issuer: 'https://auth.anchor.example/auth',
      tokenSeconds: 3600,
      allowHttpClientDomains: true,
    };
    world.sep10 = world.replica();
  });
  afterEach(() => down(world.db));
  afterAll(async () => {
    await world.db.destroy();
    await database.drop();
  });
  return world;
}
