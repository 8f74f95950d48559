import { createHash } from 'node:crypto';
import { Account, Asset, Keypair, Networks, Operation, TransactionBuilder, xdr } from '@stellar/stellar-sdk';
import { Signer } from '../../dist/src/common/signer.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { clientOf } from './client.js';

export const root = new Signer(createHash('sha256').update(Networks.TESTNET).digest());
export const [alice, bob, carol, issuer] = Array.from({ length: 4 }, () => Signer.random());
export const USD = new Asset('USD', issuer.address);
/** The close time of ledger 3. Each later one closes five seconds on. */
export const START = 1_800_000_000;

export const create = (key, startingBalance = '100', source) =>
  Operation.createAccount({ destination: key.address, startingBalance, source: source?.address });
export const pay = (key, amount = '1', asset = Asset.native(), source) =>
  Operation.payment({ destination: key.address, amount, asset, source: source?.address });
export const noop = () => Operation.bumpSequence({ bumpTo: '0' });
export const hashOf = (tx) => Buffer.from(tx.hash()).toString('hex');

export function sign(tx, ...keys) {
  for (const key of keys) {
    const signature = { hint: key.publicKey.subarray(-4), signature: key.sign(tx.hash()) };
    tx.addDecoratedSignature(new xdr.DecoratedSignature(signature));
  }
  return tx;
}

/** `fee` is for each operation. */
export function feeBump(tx, payer, fee = '100') {
  const source = Keypair.fromPublicKey(payer.address);
  return sign(TransactionBuilder.buildFeeBumpTransaction(source, fee, tx, Networks.TESTNET), payer);
}

/** A client that builds and signs transactions too. */
export function walletOf(sandbox) {
  const client = clientOf(sandbox);
  const account = async (key) => (await client.get(`/accounts/${key.address}`)).body;
  const submit = async (tx) => (await client.post('/transactions_async', { tx: tx.toXdr() })).body;

  async function next() {
    const { history_latest_ledger } = (await client.get('/')).body;
    return client.close(START + 5 * (history_latest_ledger - 2));
  }

  /** The options are the SDK builder's, with `signers` and the account's `sequence` besides. */
  async function build(source, operations, { signers = [source], sequence, ...options } = {}) {
    const from = new Account(source.address, sequence ?? (await account(source)).sequence);
    const builder = new TransactionBuilder(from, {
      fee: '100',
      networkPassphrase: Networks.TESTNET,
      timebounds: { minTime: 0, maxTime: 0 },
      ...options,
    });
    for (const operation of operations) builder.addOperation(operation);
    return sign(builder.build(), ...signers);
  }

  /** Gives the transaction a ledger of its own. Resolves with "ok", or with the codes of its failure. */
  async function outcome(tx) {
    if ((await submit(tx)).tx_status === 'PENDING') await next();
    const { status, body } = await client.post('/transactions', { tx: tx.toXdr() });
    if (status === 200) return 'ok';
    const { transaction, inner_transaction, operations } = body.extras.result_codes;
    return operations?.join(' ') ?? inner_transaction ?? transaction;
  }

  const run = async (...args) => outcome(await build(...args));
  return {
    ...client,
    ...{ account, submit, next, build, outcome, run },
    records: async (path) => (await client.get(path)).body._embedded.records,
    async succeed(...args) {
      const tx = await build(...args);
      expect(await outcome(tx)).toBe('ok');
      return tx;
    },
  };
}

/** Gives each test of the calling file a sandbox at ledger 2 whose ledgers it closes by hand. */
export function useSandbox(options) {
  const sandbox = {};
  Object.assign(sandbox, walletOf(sandbox));
  beforeAll(async () => Object.assign(sandbox, await startSandbox({ port: 0, ...options })));
  beforeEach(() => sandbox.post('/_sandbox/reset'));
  afterAll(() => sandbox.stop());
  return sandbox;
}

/** The same at ledger 3, where alice, bob and the issuer have 100 XLM each. Carol has no account. */
export function useFundedSandbox(options) {
  const sandbox = useSandbox(options);
  beforeEach(() => sandbox.succeed(root, [create(alice), create(bob), create(issuer)]));
  return sandbox;
}
