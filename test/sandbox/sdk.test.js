import { Horizon, NotFoundError, Operation } from '@stellar/stellar-sdk';
import { Signer } from '../../dist/src/common/signer.js';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { alice, bob, carol, create, feeBump, hashOf, issuer, pay, root, USD, walletOf } from './setup.js';

let sandbox;
let server;
let build;

beforeAll(async () => {
  sandbox = await startSandbox({ port: 0, closeMs: 20 });
  server = new Horizon.Server(sandbox.url, { allowHttp: true });
  ({ build } = walletOf(sandbox));
  await Promise.all([alice, bob, issuer].map(({ address }) => server.friendbot(address).call()));
});

afterAll(() => sandbox.stop());

test('friendbot funds an account once', async () => {
  expect((await server.loadAccount(issuer.address)).balances).toMatchObject([{ balance: '10000.0000000' }]);
  await expect(server.friendbot(issuer.address).call()).rejects.toMatchObject({
    response: { status: 400, detail: expect.stringContaining('createAccountAlreadyExist') },
  });
  await expect(server.loadAccount(carol.address)).rejects.toBeInstanceOf(NotFoundError);
});

test('friendbot serves more callers at once than one transaction holds', async () => {
  const { get } = walletOf(sandbox);
  const answers = await Promise.all(
    Array.from({ length: 120 }, () => get(`/friendbot?addr=${Signer.random().address}`)),
  );
  expect(answers.map(({ status }) => status)).toEqual(Array(120).fill(200));
});

test('a submission waits for its ledger, and sending it again changes nothing', async () => {
  const operations = [Operation.changeTrust({ asset: USD }), pay(alice, '5', USD, issuer)];
  const tx = feeBump(await build(alice, operations, { signers: [alice, issuer] }), bob);
  const { ledger, hash, successful } = await server.submitTransaction(tx);
  expect({ hash, successful }).toEqual({ hash: hashOf(tx), successful: true });
  expect((await server.submitTransaction(tx)).ledger).toBe(ledger);

  const page = await server.payments().forAccount(alice.address).order('desc').limit(1).call();
  expect(page.records).toMatchObject([{ asset_code: 'USD', amount: '5.0000000' }]);
  expect((await page.records[0].transaction()).hash).toBe(hash);
  expect((await page.next()).records).toMatchObject([{ type: 'create_account', funder: root.address }]);
});

test("a failure reaches the caller with Horizon's codes", async () => {
  await expect(server.submitTransaction(await build(bob, [create(alice)]))).rejects.toMatchObject({
    response: { status: 400, data: { extras: { result_codes: { operations: ['op_already_exists'] } } } },
  });
});

test('a stream loses nothing as it reconnects', async () => {
  const [latest] = (await server.payments().order('desc').limit(1).call()).records;
  const amounts = [];
  let close;
  const received = new Promise((resolve) => {
    const onmessage = ({ amount }) => amounts.push(amount) === 3 && resolve();
    close = server
      .payments()
      .forAccount(issuer.address)
      .cursor(latest.paging_token)
      .limit(2)
      .stream({ onmessage });
  });
  const tx = await build(
    bob,
    ['1', '2', '3'].map((amount) => pay(issuer, amount)),
  );
  expect((await server.submitAsyncTransaction(tx)).tx_status).toBe('PENDING');
  await received.finally(close);
  expect(amounts).toEqual(['1.0000000', '2.0000000', '3.0000000']);
});

test('the base fee and the network are read from it', async () => {
  expect(await server.fetchBaseFee()).toBe(100);
  expect((await server.root()).network_passphrase).toBe('Test SDF Network ; September 2015');
});

test('no caller can close or reset a ledger that closes by itself', async () => {
  const { post } = walletOf(sandbox);
  expect([(await post('/_sandbox/close')).status, (await post('/_sandbox/reset')).status]).toEqual([
    404, 404,
  ]);
});
