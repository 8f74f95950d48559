import {
  Account,
  Asset,
  AuthClawbackEnabledFlag,
  AuthRevocableFlag,
  authorizeEntry,
  Keypair,
  Memo,
  MuxedAccount,
  Networks,
  Operation,
  scValToNative,
  StrKey,
  xdr,
} from '@stellar/stellar-sdk';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { describeWithSoroban } from '../support/soroban.js';
import { alice, bob, carol, create, feeBump, hashOf, issuer, noop, pay, root, USD } from './setup.js';
import {
  address,
  balanceKey,
  call,
  codeKey,
  contractWalletOf,
  dataKey,
  footprint,
  i128,
  instanceKey,
  sha256,
  transfer,
  UNIT,
  USD_TOKEN,
  useContractSandbox,
  XLM_TOKEN,
} from './soroban-setup.js';

const WALLET = StrKey.encodeContract(Buffer.alloc(32, 7));

test('without the host, a contract call is refused with the way to get one', async () => {
  const sandbox = contractWalletOf(await startSandbox({ port: 0, sorobanHost: 'off' }));
  try {
    expect(sandbox.hasSoroban).toBe(false);
    const creation = Operation.createStellarAssetContract({ asset: Asset.native() });
    const tx = await sandbox.build(root, [creation], { sorobanData: footprint([], []) });
    const advice = expect.stringContaining('npm run build:contracts');
    expect((await sandbox.server.simulateTransaction(tx)).error).toEqual(advice);
    expect(await sandbox.refusal(tx)).toEqual(['opNotSupported', advice]);
    expect(await sandbox.outcome(tx)).toBe('op_not_supported');
  } finally {
    await sandbox.stop();
  }
});

test.each([
  [{ sorobanHost: 'nowhere/host' }, 'no Soroban host at nowhere/host'],
  [{ minPersistentTtl: 9 }, 'minPersistentTtl must be a whole number from 10'],
  [{ maxEntryTtl: 20.5 }, 'maxEntryTtl must be a whole number'],
  [{ minPersistentTtl: 20, maxEntryTtl: 20 }, 'minPersistentTtl (20) must be below maxEntryTtl (20)'],
])('it does not start with %j', async (options, message) => {
  await expect(startSandbox({ port: 0, ...options })).rejects.toThrow(message);
});

describeWithSoroban('contracts on the sandbox', () => {
  const sandbox = useContractSandbox();
  const dollars = (...keys) => Promise.all(keys.map((key) => sandbox.balance(key, USD)));
  const resourceFeeOf = (tx) => tx.toEnvelope().v1.tx.ext.sorobanData.resourceFee;
  const eventsAt = async (startLedger, filters = []) =>
    (await sandbox.server.getEvents({ startLedger, filters })).events.map(({ topic, value }) =>
      [...topic, value].map(scValToNative),
    );

  test('uploaded Wasm becomes a contract that holds money and gives it back', async () => {
    const { contract, wasm } = await sandbox.deployEscrow();
    const code = await sandbox.entry(codeKey(sha256(wasm)));
    expect(Buffer.from(code.val.contractCode.code).equals(wasm)).toBe(true);
    const instance = await sandbox.entry(instanceKey(contract));
    expect(instance.liveUntilLedgerSeq).toBe(instance.lastModifiedLedgerSeq + 2_073_600 - 1);

    const operations = await sandbox.records('/operations?order=desc&limit=2');
    expect(operations.map((operation) => operation.function)).toEqual([
      'HostFunctionTypeHostFunctionTypeCreateContractV2',
      'HostFunctionTypeHostFunctionTypeUploadContractWasm',
    ]);

    const expiry = instance.lastModifiedLedgerSeq + 2;
    const [id, claimKey] = [Buffer.alloc(32, 1), carol.publicKey].map((bytes) => xdr.ScVal.scvBytes(bytes));
    const terms = [address(USD_TOKEN), i128(20n * UNIT), claimKey, address(bob), xdr.ScVal.scvU32(expiry)];
    const { returnValue: payout, ledger } = await sandbox.invoke(
      alice,
      call(contract, 'open', address(alice), id, ...terms),
    );
    expect(await dollars(alice, bob)).toEqual([30n * UNIT, 0n]);
    const stored = await sandbox.entry(dataKey(contract, payout));
    expect(scValToNative(stored.val.contractData.val)).toMatchObject({ amount: 20n * UNIT, state: ['Open'] });

    // A simulation runs in the last ledger, not the next.
    await expect(sandbox.prepare(root, call(contract, 'expire', payout))).rejects.toThrow(
      'Error(Contract, #5)',
    );
    await sandbox.next();
    await sandbox.invoke(root, call(contract, 'expire', payout));
    expect(await dollars(alice, bob)).toEqual([30n * UNIT, 20n * UNIT]);
    const events = await eventsAt(ledger, [{ type: 'contract', contractIds: [contract] }]);
    expect(events.map(([name]) => name)).toEqual(['account_created', 'payment_received', 'account_expired']);
  });

  test("an asset's contract moves, mints and burns classic balances, and Horizon lists the payments", async () => {
    await sandbox.invoke(alice, transfer(USD_TOKEN, alice, bob, 7n * UNIT));
    await sandbox.invoke(issuer, call(USD_TOKEN, 'mint', address(bob), i128(3n * UNIT)));
    await sandbox.invoke(bob, transfer(USD_TOKEN, bob, issuer, UNIT));
    await sandbox.invoke(alice, transfer(USD_TOKEN, alice, WALLET, 2n * UNIT));
    expect(await dollars(alice, bob)).toEqual([41n * UNIT, 9n * UNIT]);
    const held = await sandbox.entry(balanceKey(USD_TOKEN, WALLET));
    expect(scValToNative(held.val.contractData.val).amount).toBe(2n * UNIT);
    const payments = await sandbox.records(`/accounts/${bob.address}/payments`);
    expect(payments.flatMap((payment) => payment.asset_balance_changes ?? [])).toMatchObject([
      { type: 'transfer', from: alice.address, to: bob.address, amount: '7.0000000', asset_code: 'USD' },
      { type: 'mint', to: bob.address, amount: '3.0000000' },
      { type: 'burn', from: bob.address, amount: '1.0000000' },
    ]);
  });

  test("an asset's contract opens trustlines, freezes them and claws back, as classic operations see it", async () => {
    const flags = Operation.setOptions({
      setFlags: AuthRevocableFlag | AuthClawbackEnabledFlag,
      source: issuer.address,
    });
    await sandbox.succeed(root, [create(carol), flags], { signers: [root, issuer] });
    await sandbox.invoke(carol, call(USD_TOKEN, 'trust', address(carol)));
    expect((await sandbox.account(carol)).subentry_count).toBe(1);
    await sandbox.succeed(alice, [pay(carol, '5', USD)]);
    await sandbox.invoke(issuer, call(USD_TOKEN, 'clawback', address(carol), i128(2n * UNIT)));
    await sandbox.invoke(issuer, call(USD_TOKEN, 'set_authorized', address(carol), xdr.ScVal.scvBool(false)));
    expect(await sandbox.run(alice, [pay(carol, '1', USD)])).toBe('op_not_authorized');
    expect(await dollars(alice, carol)).toEqual([45n * UNIT, 3n * UNIT]);
  });

  test('a sponsored account is paid at its muxed address, and can spend all its lumens', async () => {
    const sponsoring = [
      Operation.beginSponsoringFutureReserves({ sponsoredId: carol.address }),
      create(carol, '1'),
      Operation.changeTrust({ asset: USD, source: carol.address }),
      Operation.endSponsoringFutureReserves({ source: carol.address }),
    ];
    await sandbox.succeed(root, sponsoring, { signers: [root, carol] });
    const muxed = new MuxedAccount(new Account(carol.address, '0'), '42').accountId();
    await sandbox.invoke(alice, transfer(USD_TOKEN, alice, muxed, UNIT));
    const [payment] = await sandbox.records(`/accounts/${carol.address}/payments?order=desc`);
    expect(payment.asset_balance_changes).toMatchObject([{ to: carol.address, destination_muxed_id: '42' }]);
    await sandbox.apply(feeBump(await sandbox.prepare(carol, transfer(XLM_TOKEN, carol, bob, UNIT)), root));
    expect([await sandbox.balance(carol), await sandbox.balance(carol, USD)]).toEqual([0n, UNIT]);
    expect(await sandbox.account(carol)).toMatchObject({ sponsor: root.address, num_sponsored: 3 });
  });

  test('lumens move too, down to the reserve, and enough of them create an account', async () => {
    const { fee } = await sandbox.invoke(alice, transfer(XLM_TOKEN, alice, carol, 10n * UNIT));
    expect(await sandbox.balance(alice)).toBe(90n * UNIT - fee);
    expect(await sandbox.balance(carol)).toBe(10n * UNIT);
    await sandbox.succeed(carol, [pay(bob)]);
    expect(await sandbox.balance(bob)).toBe(101n * UNIT);
    await expect(sandbox.prepare(bob, transfer(XLM_TOKEN, bob, alice, 100n * UNIT))).rejects.toThrow(
      'Error(Contract, #10)',
    );
  });

  test('the unused resource fee comes back, and the metadata, events and fee statistics agree', async () => {
    const tx = await sandbox.prepare(alice, transfer(USD_TOKEN, alice, WALLET, UNIT), { fee: '5000' });
    const { fee, ledger, resultMetaXdr, events } = await sandbox.apply(tx);
    const charged = resultMetaXdr.v4.sorobanMeta.ext.v1;
    expect(fee).toBe(
      100n + charged.totalNonRefundableResourceFeeCharged + charged.totalRefundableResourceFeeCharged,
    );
    expect(charged.rentFeeCharged).toBeGreaterThan(0n);
    expect(await sandbox.balance(alice)).toBe(100n * UNIT - fee);
    const upFront = resourceFeeOf(tx) + 100n;
    expect(fee).toBeLessThan(upFront);
    expect(await eventsAt(ledger)).toEqual([
      ['fee', alice.address, upFront],
      ['transfer', alice.address, WALLET, `USD:${issuer.address}`, UNIT],
      ['fee', alice.address, fee - upFront],
    ]);
    expect(events.transactionEventsXdr.map(({ stage }) => stage.name)).toEqual([
      'transactionEventStageBeforeAllTxs',
      'transactionEventStageAfterAllTxs',
    ]);
    const { transactions } = await sandbox.server.getTransactions({ startLedger: ledger });
    expect(transactions.map((each) => each.events.contractEventsXdr.flat().length)).toEqual([1]);
    const { sorobanInclusionFee, inclusionFee } = await sandbox.server.getFeeStats();
    expect(sorobanInclusionFee).toMatchObject({ min: '100', max: '100', transactionCount: '3' });
    expect(inclusionFee).toMatchObject({ max: '100', transactionCount: '1' });
  });

  test('a call that fails changes nothing, uses its sequence number and pays no rent', async () => {
    const tx = await sandbox.prepare(alice, transfer(USD_TOKEN, alice, WALLET, 50n * UNIT));
    // Classic transactions run first in a ledger.
    await sandbox.submit(await sandbox.build(root, [pay(bob, '1', USD, alice)], { signers: [root, alice] }));
    const { code, fee, ledger, resultMetaXdr, diagnosticEventsXdr } = await sandbox.apply(tx);
    expect(code).toBe('invokeHostFunctionTrapped');
    expect(fee).toBe(100n + resultMetaXdr.v4.sorobanMeta.ext.v1.totalNonRefundableResourceFeeCharged);
    expect(fee).toBeLessThan(resourceFeeOf(tx));
    expect(await sandbox.balance(alice)).toBe(100n * UNIT - fee);
    expect((await sandbox.account(alice)).sequence).toBe(tx.sequence);
    expect(await dollars(alice, bob)).toEqual([49n * UNIT, UNIT]);
    expect(await sandbox.entry(balanceKey(USD_TOKEN, WALLET))).toBeUndefined();
    expect(await eventsAt(ledger, [{ contractIds: [USD_TOKEN] }])).toHaveLength(1);
    const topics = diagnosticEventsXdr.flatMap(({ event }) => event.body.v0.topics);
    expect(topics.find(({ type }) => type === 'scvError').error.contractCode).toBe(10);
    expect(await sandbox.outcome(tx)).toBe('function_trapped');
  });

  test("a fee bump's payer pays everything and gets the refund", async () => {
    const inner = await sandbox.prepare(alice, transfer(USD_TOKEN, alice, bob, UNIT));
    const bump = feeBump(inner, bob);
    const { status, fee, resultMetaXdr } = await sandbox.apply(bump);
    const charged = resultMetaXdr.v4.sorobanMeta.ext.v1;
    expect(status).toBe('SUCCESS');
    expect(fee).toBe(
      200n + charged.totalNonRefundableResourceFeeCharged + charged.totalRefundableResourceFeeCharged,
    );
    expect(fee).toBeLessThan(BigInt(bump.fee));
    expect([await sandbox.balance(alice), await sandbox.balance(bob)]).toEqual([
      100n * UNIT,
      100n * UNIT - fee,
    ]);
    expect(await dollars(alice, bob)).toEqual([49n * UNIT, UNIT]);
    expect((await sandbox.server.getTransaction(hashOf(inner))).feeBump).toBe(true);
    expect((await sandbox.server.simulateTransaction(bump)).result.auth).toHaveLength(1);
  });

  test("a simulation records another account's authorization, which counts once signed, and only once", async () => {
    const owner = Keypair.random();
    const key = { address: owner.publicKey() };
    await sandbox.succeed(root, [create(key)]);
    const args = [address(key), address(bob), i128(5n * UNIT)];
    const paying = (auth) =>
      Operation.invokeContractFunction({ contract: XLM_TOKEN, function: 'transfer', args, auth });
    const { result, latestLedger, stateChanges } = await sandbox.server.simulateTransaction(
      await sandbox.build(alice, [paying([])]),
    );
    expect(stateChanges.map(({ type }) => type).sort()).toEqual(['created', 'updated', 'updated']);
    expect(await sandbox.balance(key)).toBe(100n * UNIT);
    await expect(sandbox.prepare(alice, paying(result.auth))).rejects.toThrow('Error(Auth, InvalidAction)');

    const signed = await authorizeEntry(result.auth[0], owner, latestLedger + 10, Networks.TESTNET);
    await sandbox.invoke(alice, paying([signed]));
    await expect(sandbox.prepare(alice, paying([signed]))).rejects.toThrow('Error(Auth, ExistingValue)');
    expect([await sandbox.balance(key), await sandbox.balance(bob)]).toEqual([95n * UNIT, 105n * UNIT]);
  });

  test('a simulation takes a mode and a leeway, and says what is wrong with a transaction', async () => {
    const paying = transfer(USD_TOKEN, alice, bob, UNIT);
    const simulate = async (operations, params, options) =>
      sandbox.ask('simulateTransaction', {
        transaction: (await sandbox.build(alice, operations, options)).toXdr(),
        ...params,
      });
    const instructions = ({ transactionData }) =>
      xdr.SorobanTransactionData.fromXdr(transactionData, 'base64').resources.instructions;
    const roomy = await simulate([paying], { resourceConfig: { instructionLeeway: 3_000_000 } });
    expect(instructions(roomy) - instructions(await simulate([paying]))).toBe(3_000_000 - 50_000);

    const restore = Operation.restoreFootprint({});
    const authorized = (await sandbox.prepare(alice, paying)).toXdr();
    for (const [answer, error] of [
      [simulate([paying], { authMode: 'enforce' }), 'Error(Auth, InvalidAction)'],
      [simulate([paying], { authMode: 'trust' }), "'authMode' must be one of"],
      [simulate([paying], { transaction: authorized, authMode: 'record' }), 'with an auth footprint'],
      [simulate([paying], { transaction: 'AAAA' }), 'Could not unmarshal'],
      [simulate([paying], {}, { memo: Memo.id('1') }), 'contains a memo'],
      [simulate([noop(), noop()]), 'more than one operation'],
      [simulate([noop()]), 'unsupported operation type: OperationTypeBumpSequence'],
      [simulate([restore]), 'SorobanTransactionData must be provided'],
      [simulate([restore], { authMode: 'enforce' }), 'non-InvokeHostFunction'],
      [simulate([call(WALLET, 'anything')]), 'Error(Storage, MissingValue)'],
      [
        simulate([Operation.uploadContractWasm({ wasm: Buffer.from('not Wasm') })]),
        'Error(WasmVm, InvalidAction)',
      ],
      [
        simulate([Operation.createStellarAssetContract({ asset: Asset.native() })]),
        'Error(Storage, ExistingValue)',
      ],
    ]) {
      const { transactionData, ...rest } = await answer;
      expect([rest.error, transactionData]).toEqual([expect.stringContaining(error), undefined]);
    }
  });
});
