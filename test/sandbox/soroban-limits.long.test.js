import { Memo, Operation, SorobanDataBuilder, StrKey, xdr } from '@stellar/stellar-sdk';
import { describeWithSoroban } from '../support/soroban.js';
import { alice, bob, issuer, noop, pay, root, USD } from './setup.js';
import {
  balanceKey,
  call,
  codeKey,
  sha256,
  declaring,
  footprint,
  instanceKey,
  transfer,
  UNIT,
  USD_TOKEN,
  useContractSandbox,
  XLM_TOKEN,
} from './soroban-setup.js';

const WALLET = StrKey.encodeContract(Buffer.alloc(32, 7));
const paying = transfer(USD_TOKEN, alice, bob, UNIT);
const withFee = (fee) => (data) => new SorobanDataBuilder(data).setResourceFee(fee).build();
const withFootprint = (change) => (data) => {
  const [readOnly, readWrite] = change(data.resources.footprint);
  return declaring({ footprint: new xdr.LedgerFootprint({ readOnly, readWrite }) })(data);
};

describeWithSoroban("a contract call's resources", () => {
  const sandbox = useContractSandbox();

  test('a call that uses more than it declared fails, and moves nothing', async () => {
    let fees = 0n;
    for (const [alter, code] of [
      [declaring({ instructions: 50_000 }), 'invokeHostFunctionResourceLimitExceeded'],
      [declaring({ diskReadBytes: 10 }), 'invokeHostFunctionResourceLimitExceeded'],
      [declaring({ writeBytes: 10 }), 'invokeHostFunctionResourceLimitExceeded'],
      [
        withFootprint(({ readOnly, readWrite }) => [readOnly, readWrite.slice(1)]),
        'invokeHostFunctionTrapped',
      ],
      [
        withFootprint(({ readOnly, readWrite }) => [[...readOnly, ...readWrite], []]),
        'invokeHostFunctionTrapped',
      ],
    ]) {
      const applied = await sandbox.apply(await sandbox.prepare(alice, paying, { alter }));
      expect(applied.code).toBe(code);
      fees += applied.fee;
    }
    expect(await sandbox.balance(alice, USD)).toBe(50n * UNIT);
    expect(await sandbox.balance(alice)).toBe(100n * UNIT - fees);
  });

  test('the resource fee must cover the fixed part to enter, and rent and events to succeed', async () => {
    const { resultMetaXdr } = await sandbox.invoke(alice, paying);
    const { totalNonRefundableResourceFeeCharged: fixed, totalRefundableResourceFeeCharged: rest } =
      resultMetaXdr.v4.sorobanMeta.ext.v1;
    const offering = (fee) => sandbox.prepare(alice, paying, { alter: withFee(fee) });
    expect(await sandbox.refusal(await offering(fixed - 1n))).toEqual([
      'txSorobanInvalid',
      expect.stringContaining(`below the ${fixed}`),
    ]);
    const short = await sandbox.apply(await offering(fixed + rest - 1n));
    expect(short).toMatchObject({ code: 'invokeHostFunctionInsufficientRefundableFee', fee: fixed + 100n });
    const exact = await sandbox.apply(await offering(fixed + rest));
    expect(exact).toMatchObject({ status: 'SUCCESS', fee: fixed + rest + 100n });
    expect(await sandbox.balance(bob, USD)).toBe(2n * UNIT);
  });

  test("what breaks the network's rules is refused for free", async () => {
    const altered = (alter) => sandbox.prepare(alice, paying, { alter });
    const { sorobanData } = (await sandbox.prepare(alice, paying)).toEnvelope().v1.tx.ext;
    const invalid = (words) => ['txSorobanInvalid', expect.stringContaining(words)];
    const twice = withFootprint(({ readOnly, readWrite }) => [[...readOnly, readWrite[0]], readWrite]);
    for (const [tx, refusal] of [
      [await altered(declaring({ instructions: 400_000_001 })), invalid('instructions is 400000001')],
      [await altered(declaring({ writeBytes: 132_097 })), invalid('writeBytes is 132097')],
      [await altered(twice), invalid('a key twice')],
      [await sandbox.build(alice, [paying], { sorobanData, memo: Memo.id('1') }), invalid('no memo')],
      [await sandbox.build(alice, [paying]), ['txMalformed']],
      [await sandbox.build(alice, [paying, noop()], { sorobanData }), ['txMalformed']],
      [
        await sandbox.build(alice, [Operation.restoreFootprint({})], { sorobanData }),
        ['restoreFootprintMalformed'],
      ],
      [await sandbox.prepare(alice, paying, { fee: '99' }), ['txInsufficientFee']],
      [await altered(withFee(99n * UNIT)), ['txInsufficientBalance']],
    ]) {
      expect(await sandbox.refusal(tx)).toEqual(refusal);
    }
    expect(await sandbox.balance(alice)).toBe(100n * UNIT);
  });

  test.each([
    ['instructions', { instructions: 250_000_000 }],
    ['bytes written', { writeBytes: 100_000 }],
    ['bytes read', { diskReadBytes: 150_000 }],
  ])('a ledger that is full of %s takes the highest bids, at the lowest of them', async (_, declared) => {
    const calls = [];
    for (const [key, fee] of [
      [alice, '300'],
      [bob, '900'],
      [issuer, '500'],
    ]) {
      const alter = declaring(declared);
      calls.push(await sandbox.prepare(key, transfer(XLM_TOKEN, key, WALLET, UNIT), { alter, fee }));
      await sandbox.server.sendTransaction(calls.at(-1));
    }
    const statuses = async () => (await Promise.all(calls.map(sandbox.receipt))).map(({ status }) => status);
    // Classic transactions have room and prices of their own.
    expect((await sandbox.apply(await sandbox.build(root, [pay(alice)], { fee: '700' }))).fee).toBe(100n);
    expect(await statuses()).toEqual(['NOT_FOUND', 'SUCCESS', 'SUCCESS']);
    expect((await sandbox.server.getFeeStats()).sorobanInclusionFee.max).toBe('500');
    await sandbox.next();
    expect(await statuses()).toEqual(['SUCCESS', 'SUCCESS', 'SUCCESS']);
    expect(await sandbox.balance(bob)).toBe(99n * UNIT - (await sandbox.receipt(calls[1])).fee);
  });
});

describeWithSoroban('archival', () => {
  const sandbox = useContractSandbox({ minPersistentTtl: 10, maxEntryTtl: 30 });
  const [instance, held] = [instanceKey(USD_TOKEN), balanceKey(USD_TOKEN, WALLET)];
  const liveUntil = async (key) => (await sandbox.entry(key)).liveUntilLedgerSeq;
  const extend = (extendTo) => Operation.extendFootprintTtl({ extendTo });

  test('an entry lives through its last ledger, and a call simulated then comes too late', async () => {
    const last = await liveUntil(instance);
    await sandbox.closeUntil(last);
    expect(await liveUntil(instance)).toBe(last);
    expect((await sandbox.apply(await sandbox.prepare(alice, paying))).code).toBe(
      'invokeHostFunctionEntryArchived',
    );
    expect(await liveUntil(instance)).toBe(0);
    expect(await sandbox.balance(bob, USD)).toBe(0n);
  });

  test('a simulation marks the archived entries, and the call restores them with what they held', async () => {
    const depositing = transfer(USD_TOKEN, alice, WALLET, UNIT);
    await sandbox.invoke(alice, depositing);
    await sandbox.closeUntil((await liveUntil(held)) + 1);
    const simulation = await sandbox.server.simulateTransaction(await sandbox.build(alice, [depositing]));
    const { ext, resources } = simulation.transactionData.build();
    const marked = ext.resourceExt.archivedSorobanEntries.map(
      (place) => resources.footprint.readWrite[place],
    );
    expect(marked.map((key) => key.toXdr('base64')).sort()).toEqual(
      [instance, held].map((key) => key.toXdr('base64')).sort(),
    );
    expect(simulation.restorePreamble).toBeUndefined();

    const { ledger } = await sandbox.invoke(alice, depositing);
    expect(await liveUntil(held)).toBeGreaterThan(ledger);
    expect((await sandbox.server.getAssetBalance(WALLET, USD)).balanceEntry.amount).toBe(String(2n * UNIT));
    expect(await sandbox.balance(alice, USD)).toBe(48n * UNIT);
  });

  test('operations restore an entry and extend its life, up to the maximum', async () => {
    await sandbox.closeUntil((await liveUntil(instance)) + 1);
    const reading = { sorobanData: footprint([instance], []) };
    const { restorePreamble } = await sandbox.server.simulateTransaction(
      await sandbox.build(bob, [extend(20)], reading),
    );
    const sorobanData = restorePreamble.transactionData.build();
    const restored = await sandbox.invoke(bob, Operation.restoreFootprint({}), { sorobanData });
    expect(await liveUntil(instance)).toBe(restored.ledger + 9);

    const extended = await sandbox.invoke(bob, extend(29), reading);
    expect(await liveUntil(instance)).toBe(extended.ledger + 29);
    expect(await sandbox.records(`/accounts/${bob.address}/operations?order=desc&limit=2`)).toMatchObject([
      { type: 'extend_footprint_ttl', type_i: 25, extend_to: 29 },
      { type: 'restore_footprint', type_i: 26 },
    ]);
    const beyond = await sandbox.build(bob, [extend(30)], {
      sorobanData: withFee(UNIT)(reading.sorobanData),
    });
    expect(await sandbox.refusal(beyond)).toEqual(['extendFootprintTtlMalformed']);
    await sandbox.invoke(alice, paying);
    expect(await sandbox.balance(bob, USD)).toBe(UNIT);
    expect(await sandbox.balance(bob)).toBe(100n * UNIT - restored.fee - extended.fee);
  });

  test('archived code is restored too', async () => {
    const { contract, wasm } = await sandbox.deployEscrow();
    await sandbox.closeUntil((await liveUntil(instanceKey(contract))) + 1);
    expect(await liveUntil(codeKey(sha256(wasm)))).toBe(0);
    const { ledger, returnValue } = await sandbox.invoke(
      root,
      call(contract, 'get', xdr.ScVal.scvBytes(Buffer.alloc(32))),
    );
    expect(returnValue.type).toBe('scvVoid');
    expect(await liveUntil(codeKey(sha256(wasm)))).toBe(ledger + 9);
  });
});
