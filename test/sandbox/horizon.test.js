import {
  Account,
  Asset,
  Claimant,
  Memo,
  MuxedAccount,
  Networks,
  Operation,
  TransactionBuilder,
  xdr,
} from '@stellar/stellar-sdk';
import {
  alice,
  bob,
  carol,
  create,
  feeBump,
  hashOf,
  issuer,
  noop,
  pay,
  sign,
  USD,
  useFundedSandbox,
} from './setup.js';

const sandbox = useFundedSandbox();
const { get, post, records, succeed, build, outcome } = sandbox;
const muxed = (key, id) => new MuxedAccount(new Account(key.address, String(3n << 32n)), id);
const token = (ledger, order, operation) =>
  String((BigInt(ledger) << 32n) + BigInt(order * 4096 + operation));
const field = (name) => (record) => record[name];

describe('an account', () => {
  test('lists trustlines by code and lumens last', async () => {
    const longer = new Asset('USD1', issuer.address);
    await succeed(
      alice,
      [USD, longer].map((asset) => Operation.changeTrust({ asset, limit: '7' })),
    );
    const { body, headers } = await get(`/accounts/${alice.address}`);
    const liabilities = { buying_liabilities: '0.0000000', selling_liabilities: '0.0000000' };
    expect(body.balances).toEqual([
      ...['USD', 'USD1'].map((asset_code) => ({
        ...{ asset_type: 'credit_alphanum4', asset_code, asset_issuer: issuer.address },
        ...{ balance: '0.0000000', limit: '7.0000000', ...liabilities, last_modified_ledger: 4 },
        ...{ is_authorized: true, is_authorized_to_maintain_liabilities: true },
      })),
      { asset_type: 'native', balance: '99.9999800', ...liabilities },
    ]);
    expect(body).toMatchObject({ sequence_ledger: 4, last_modified_time: '2027-01-15T08:00:05Z' });
    expect(headers).toMatchObject({
      'latest-ledger': '4',
      'content-type': 'application/hal+json; charset=utf-8',
    });
  });

  test('lists signers by address, and a master key without weight last', async () => {
    const others = [bob, carol, issuer].map(field('address')).sort();
    const signers = async () => (await sandbox.account(alice)).signers.map(field('key'));
    const add = (ed25519PublicKey) => Operation.setOptions({ signer: { ed25519PublicKey, weight: 1 } });
    await succeed(alice, others.toReversed().map(add));
    expect(await signers()).toEqual([...others, alice.address].sort());
    await succeed(alice, [Operation.setOptions({ masterWeight: 0 })]);
    expect(await signers()).toEqual([...others, alice.address]);
  });

  test('keeps its history after a merge, and its 404 is dated', async () => {
    await succeed(alice, [Operation.accountMerge({ destination: bob.address })]);
    expect(await get(`/accounts/${alice.address}`)).toMatchObject({
      status: 404,
      headers: { 'latest-ledger': '4' },
    });
    expect(await records(`/accounts/${alice.address}/payments`)).toMatchObject([
      { type: 'create_account', type_i: 0, account: alice.address, starting_balance: '100.0000000' },
      { type: 'account_merge', type_i: 8, account: alice.address, into: bob.address },
    ]);
  });
});

describe('a transaction', () => {
  test('in a fee bump answers to both hashes', async () => {
    const inner = await build(alice, [pay(issuer)], { memo: Memo.text('héllo') });
    const outer = feeBump(inner, bob, '300');
    await outcome(outer);
    const [byOuter, byInner] = await Promise.all(
      [outer, inner].map((tx) => get(`/transactions/${hashOf(tx)}`)),
    );
    const { fee_bump_transaction, inner_transaction } = byOuter.body;
    expect(byOuter.body).toMatchObject({
      ...{ hash: hashOf(outer), signatures: fee_bump_transaction.signatures, envelope_xdr: outer.toXdr() },
      ...{ source_account: alice.address, fee_account: bob.address, max_fee: '600', fee_charged: '200' },
      ...{ operation_count: 1, memo_type: 'text', memo: 'héllo', memo_bytes: 'aMOpbGxv' },
      inner_transaction: { hash: hashOf(inner), max_fee: '100' },
      preconditions: { timebounds: { min_time: '0' } },
    });
    expect(byInner.body).toMatchObject({
      ...{ id: hashOf(inner), hash: hashOf(inner), signatures: inner_transaction.signatures },
      fee_bump_transaction: { hash: hashOf(outer) },
    });
    expect(await records(`/transactions/${hashOf(inner)}/payments?join=transactions`)).toMatchObject([
      { transaction_hash: hashOf(outer), transaction: byOuter.body },
    ]);
    expect(await records(`/accounts/${bob.address}/transactions`)).toHaveLength(2);
    expect(await records(`/accounts/${bob.address}/operations`)).toHaveLength(1);
  });

  test('that failed in a fee bump tells each submitter about its own envelope', async () => {
    const inner = await build(alice, [pay(carol)]);
    const outer = feeBump(inner, bob);
    await outcome(outer);
    const codes = async (tx) => (await post('/transactions', { tx: tx.toXdr() })).body.extras.result_codes;
    const operations = ['op_no_destination'];
    expect(await codes(inner)).toEqual({ transaction: 'tx_failed', operations });
    expect(await codes(outer)).toEqual({
      transaction: 'tx_fee_bump_inner_failed',
      inner_transaction: 'tx_failed',
      operations,
    });
  });

  test('shows muxed addresses beside the plain ones', async () => {
    const [from, to] = [muxed(alice, '7'), muxed(bob, '18446744073709551615')];
    const payment = Operation.payment({ destination: to.accountId(), asset: Asset.native(), amount: '1' });
    const builder = new TransactionBuilder(from, { fee: '100', networkPassphrase: Networks.TESTNET });
    await outcome(sign(builder.addOperation(payment).setTimeout(0).build(), alice));
    expect(
      await records(`/accounts/${bob.address}/payments?order=desc&limit=1&join=transactions`),
    ).toMatchObject([
      {
        ...{ from: alice.address, from_muxed: from.accountId(), from_muxed_id: '7' },
        ...{ to: bob.address, to_muxed: to.accountId(), to_muxed_id: '18446744073709551615' },
        source_account_muxed: from.accountId(),
        transaction: { account_muxed: from.accountId(), account_muxed_id: '7', fee_account_muxed_id: '7' },
      },
    ]);
  });

  test("sent without waiting gets Horizon's status for each answer of the queue", async () => {
    const first = await build(alice, [noop()]);
    const others = [await build(alice, [pay(bob)]), await build(bob, [noop()], { signers: [] })];
    const answers = [];
    for (const tx of [first, first, ...others]) {
      const { status, body } = await post('/transactions_async', { tx: tx.toXdr() });
      answers.push(`${status} ${body.tx_status}`);
    }
    expect(answers).toEqual(['201 PENDING', '409 DUPLICATE', '503 TRY_AGAIN_LATER', '400 ERROR']);
  });

  test('is found at its own place among the others of its ledger', async () => {
    const sent = await Promise.all([alice, bob, issuer].map((key) => build(key, [noop()])));
    for (const tx of sent) await sandbox.submit(tx);
    const found = await records(`/ledgers/${await sandbox.next()}/transactions`);
    expect(found.map(field('paging_token'))).toEqual([1, 2, 3].map((order) => token(4, order, 0)));
    expect(Object.fromEntries(found.map(({ hash, envelope_xdr }) => [hash, envelope_xdr]))).toEqual(
      Object.fromEntries(sent.map((tx) => [hashOf(tx), tx.toXdr()])),
    );
  });
});

describe('paging', () => {
  const follow = (link) => get(link.href.replace(sandbox.url, ''));
  const ids = ({ body }) => body._embedded.records.map(field('id'));

  test('follows its links both ways, and waits at the end', async () => {
    const first = await get('/payments?limit=2');
    const second = await follow(first.body._links.next);
    const beyond = await follow(second.body._links.next);
    expect([first, second, beyond].map(ids)).toEqual([
      [token(3, 1, 1), token(3, 1, 2)],
      [token(3, 1, 3)],
      [],
    ]);
    expect(ids(await follow(second.body._links.prev))).toEqual(ids(first).toReversed());
    await succeed(alice, [noop(), pay(bob)]);
    expect(ids(await follow(beyond.body._links.next))).toEqual([token(4, 1, 2)]);
    expect(ids(await get('/payments?cursor=now'))).toEqual([]);
  });

  test('leaves out what failed unless it is asked for', async () => {
    const tx = await build(alice, [pay(carol)]);
    await outcome(tx);
    const failed = [{ transaction_successful: false, to: carol.address }];
    expect(await records('/ledgers/4/payments')).toEqual([]);
    expect(await records('/ledgers/4/transactions')).toEqual([]);
    expect(await records('/ledgers/4/payments?include_failed=true')).toMatchObject(failed);
    expect(await records(`/transactions/${hashOf(tx)}/operations`)).toMatchObject(failed);
    expect([(await get(`/operations/${token(4, 1, 1)}`)).body]).toMatchObject(failed);
  });
});

test('claimable balances are filtered and paged, and their history outlives them', async () => {
  const leave = (asset, key) =>
    Operation.createClaimableBalance({ asset, amount: '2', claimants: [new Claimant(key.address)] });
  const tx = await succeed(issuer, [leave(Asset.native(), alice), leave(USD, bob)]);
  const [lumens, dollars] = [0, 1].map((index) => tx.getClaimableBalanceId(index));
  expect(await records(`/claimable_balances?claimant=${alice.address}`)).toMatchObject([
    {
      ...{ id: lumens, asset: 'native', amount: '2.0000000', sponsor: issuer.address },
      claimants: [{ destination: alice.address, predicate: { unconditional: true } }],
      paging_token: `4-${lumens}`,
    },
  ]);
  expect(await records(`/claimable_balances?asset=USD:${issuer.address}`)).toMatchObject([{ id: dollars }]);
  const [low, high] = [lumens, dollars].sort();
  expect(await records(`/claimable_balances?sponsor=${issuer.address}&cursor=4-${low}`)).toMatchObject([
    { id: high },
  ]);

  await succeed(alice, [Operation.claimClaimableBalance({ balanceId: lumens })]);
  expect((await get(`/claimable_balances/${lumens}`)).status).toBe(404);
  expect((await records(`/claimable_balances/${lumens}/operations`)).map(field('type'))).toEqual([
    'create_claimable_balance',
    'claim_claimable_balance',
  ]);
  expect(await records(`/transactions?claimable_balance_id=${dollars}`)).toMatchObject([
    { hash: hashOf(tx) },
  ]);
});

test("a ledger's header is XDR that the SDK reads, and names the ledger before", async () => {
  const [second, third] = await records('/ledgers');
  expect(third).toMatchObject({
    sequence: 3,
    prev_hash: second.hash,
    operation_count: 3,
    fee_pool: '0.0000300',
  });
  expect(xdr.LedgerHeader.fromXdr(third.header_xdr, 'base64')).toMatchObject({ ledgerSeq: 3, baseFee: 100 });
});

test('fee statistics are for each operation, rounded down, over five ledgers', async () => {
  await succeed(alice, [noop(), noop()], { fee: '250.5' });
  expect((await get('/fee_stats')).body).toMatchObject({
    last_ledger: '4',
    last_ledger_base_fee: '100',
    fee_charged: { max: '100' },
    max_fee: { min: '100', p50: '100', p60: '250', max: '250' },
  });
  for (let ledger = 0; ledger < 5; ledger++) await sandbox.next();
  expect((await get('/fee_stats')).body.max_fee.max).toBe('100');
});

describe('a problem', () => {
  test.each([
    ['/effects', 404, 'not_found'],
    [`/accounts/${carol.address}/payments`, 404, 'not_found'],
    [`/transactions/${'0'.repeat(64)}`, 404, 'not_found'],
    ['/ledgers/4', 404, 'not_found'],
    [`/operations/${token(3, 1, 4)}`, 404, 'not_found'],
    [`/operations?liquidity_pool_id=${'0'.repeat(64)}`, 404, 'not_found'],
    ['/ledgers/1', 410, 'before_history'],
    ['/payments?order=desc&cursor=1', 410, 'before_history'],
    ['/accounts/%zz', 400, 'bad_request'],
  ])('at %s is a %d', async (path, status, type) => {
    expect(await get(path)).toMatchObject({
      status,
      headers: { 'content-type': 'application/problem+json; charset=utf-8' },
      body: { type: `https://stellar.org/horizon-errors/${type}`, status },
    });
  });

  test.each([
    ['account_id', `/accounts/${muxed(alice, '1').accountId()}`],
    ['tx_id', '/transactions/abc'],
    ['limit', '/payments?limit=201'],
    ['limit', '/payments?limit=0'],
    ['order', '/payments?order=up'],
    ['cursor', '/payments?cursor=-1'],
    ['join', '/payments?join=effects'],
    ['filters', '/ledgers/3/payments?account_id=a'],
    ['asset', '/claimable_balances?asset=USD'],
    ['addr', '/friendbot?addr=nobody'],
  ])('names the invalid %s (%#)', async (invalid_field, path) => {
    expect(await get(path)).toMatchObject({ status: 400, body: { extras: { invalid_field } } });
  });

  test('echoes an envelope that cannot be read', async () => {
    const whole = (await build(alice, [create(carol)])).toXdr();
    for (const tx of ['', 'AAAA', whole.slice(0, -8), ` ${whole}`]) {
      expect(await post('/transactions', { tx })).toMatchObject({
        status: 400,
        body: { title: 'Transaction Malformed', extras: { envelope_xdr: tx } },
      });
    }
  });

  test('refuses other media types', async () => {
    const json = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
    expect((await sandbox.send('/transactions', json)).status).toBe(415);
    expect((await get('/ledgers', { accept: 'text/html' })).status).toBe(406);
  });

  test('keeps the time of a ledger from going backwards', async () => {
    const answer = await sandbox.send('/_sandbox/close', { method: 'POST', body: '{"close_time": 1}' });
    expect(answer).toMatchObject({ status: 400, body: { extras: { invalid_field: 'close_time' } } });
  });
});

test('any web page may call it', async () => {
  const origin = 'https://wallet.example';
  const asked = {
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'x-client-name',
  };
  expect(
    (await sandbox.send('/transactions', { method: 'OPTIONS', headers: { origin, ...asked } })).headers,
  ).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-headers': 'x-client-name',
  });
  expect((await get('/nothing', { origin })).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-expose-headers': 'Date,Latest-Ledger',
  });
});

describe('a stream', () => {
  const accept = 'text/event-stream';
  const eventIds = (text) => [...text.matchAll(/^id: (\d+)$/gm)].map(([, id]) => id);

  test('greets, sends each new record, and says goodbye at its limit', async () => {
    const stream = await fetch(`${sandbox.url}/payments?cursor=now&limit=2`, { headers: { accept } });
    await succeed(alice, [pay(bob)]);
    await succeed(alice, [pay(bob), pay(bob)]);
    const text = await stream.text();
    expect(text).toMatch(
      /^retry: 1000\nevent: open\ndata: "hello"\n\n.*retry: 10\nevent: close\ndata: "byebye"\n\n$/s,
    );
    expect(eventIds(text)).toEqual([token(4, 1, 1), token(5, 1, 1)]);
  });

  test('resumes from Last-Event-ID rather than from its cursor', async () => {
    const { body } = await get('/operations?cursor=now&limit=1', { accept, 'last-event-id': token(3, 1, 1) });
    expect(eventIds(body)).toEqual([token(3, 1, 2)]);
  });

  test('of an account repeats it when it changes, and ends when it is gone', async () => {
    const stream = await fetch(`${sandbox.url}/accounts/${alice.address}`, { headers: { accept } });
    await sandbox.next();
    await succeed(bob, [pay(alice)]);
    await succeed(alice, [Operation.accountMerge({ destination: bob.address })]);
    const text = await stream.text();
    expect(text.match(/(?<="balance":")\d+/g)).toEqual(['100', '101']);
    expect(text).toMatch(/event: error\ndata: not_found\n\n$/);
    expect((await get(`/accounts/${alice.address}`, { accept })).status).toBe(404);
  });
});
