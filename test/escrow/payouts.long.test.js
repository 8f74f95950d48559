import { Account, Keypair, MuxedAccount, Networks, Operation, StrKey } from '@stellar/stellar-sdk';
import { eventually } from '../support/processes.js';
import { describeWithSoroban } from '../support/soroban.js';
import { assetOf, stroops } from '../support/stellar.js';
import { call } from '../support/world.js';
import { finished, startEscrowWorld } from './setup.js';

const TEN = stroops(10);

describeWithSoroban('payouts in escrow', () => {
  let world, stellar, funder;
  beforeAll(async () => {
    world = await startEscrowWorld();
    ({ stellar } = world);
    funder = world.demo.fundingAccount;
  });
  afterAll(() => world?.stop());

  const refusalOf = async (answer) => {
    const { status, body } = await answer;
    return [status, body.code];
  };
  const create = (fields, headers) =>
    world.api('/accounts', { body: world.request({ custody: 'contract', ...fields }), headers });

  test('the contract holds the money, and a claim pays it once', async () => {
    const [before, held, wallet, other] = await Promise.all([
      stellar.balance(funder),
      world.held(),
      stellar.wallet(),
      stellar.wallet(),
    ]);
    const payout = await world.sendInEscrow();
    expect(payout).toMatchObject({
      status: 'pending_claim',
      custody: 'contract',
      escrow: { contract: world.deployed.contract },
    });
    expect((await stellar.get(`/transactions/${payout.txHash}`)).successful).toBe(true);
    expect([await stellar.balance(funder), await world.held()]).toEqual([before - TEN, held + TEN]);
    expect(await stellar.account(payout.publicKey)).toBeNull();

    const answers = await Promise.all([wallet, other, wallet, other].map((key) => world.redeem(payout, key)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 409, 409]);
    const { destination, txHash } = answers.find(({ status }) => status === 200).body;
    expect(await world.read(payout)).toMatchObject({
      status: 'claimed',
      destination,
      closeTxHash: txHash,
      recoveryTransaction: null,
    });
    const balances = await Promise.all([wallet, other].map((key) => stellar.balance(key.publicKey())));
    expect(balances).toEqual(destination === wallet.publicKey() ? [TEN, 0n] : [0n, TEN]);
    expect(await world.held()).toBe(held);
  });

  test('it is claimed to a contract address', async () => {
    const [payout, wallet] = await Promise.all([world.sendInEscrow(), world.contractWallet()]);
    const held = await world.held();
    expect((await world.redeem(payout, wallet)).body).toMatchObject({ success: true, destination: wallet });
    expect([await world.held(wallet), await world.held()]).toEqual([TEN, held - TEN]);
  });

  test('a stranger expires it while the server is stopped', async () => {
    const [stranger, held, before] = await Promise.all([
      stellar.wallet(),
      world.held(),
      stellar.balance(funder),
    ]);
    const payout = await world.sendInEscrow({ expiresIn: 10 });
    await world.server.stop('SIGKILL');
    let hash;
    try {
      await expect(world.expireAs(stranger, payout)).rejects.toThrow('Error(Contract, #5)');
      await world.untilLedger(payout.escrow.expiryLedger);
      ({ hash } = await world.expireAs(stranger, payout));
      expect([
        await stellar.balance(funder),
        await world.held(),
        await stellar.balance(stranger.publicKey()),
      ]).toEqual([before, held, 0n]);
    } finally {
      await world.start();
    }
    expect(await world.reaches(payout, 'expired')).toMatchObject({ closeTxHash: hash });
    expect(await stellar.balance(funder)).toBe(before);
  });

  test('the server expires it, in no transaction before the expiry ledger', async () => {
    const [wallet, before] = await Promise.all([stellar.wallet(), stellar.balance(funder)]);
    const payout = await world.sendInEscrow({ expiresIn: 7 });
    const { closeTxHash } = await world.reaches(payout, 'expired');
    expect((await stellar.get(`/transactions/${closeTxHash}`)).ledger).toBeGreaterThanOrEqual(
      payout.escrow.expiryLedger,
    );
    const sent = await world.sql(
      `SELECT state FROM envelopes WHERE steps @> '[{"id": "${payout.accountId}"}]'`,
    );
    expect(sent.map(({ state }) => state)).toEqual(['applied', 'applied']);
    expect(await refusalOf(world.redeem(payout, wallet))).toEqual([401, 'LINK_EXPIRED']);
    expect([await stellar.balance(funder), await stellar.balance(wallet.publicKey())]).toEqual([before, 0n]);
  });

  test('a return waits, with its reason, for a recovery address that cannot receive', async () => {
    const home = await stellar.wallet();
    const payout = await world.sendInEscrow({ expiresIn: 7, recovery_address: home.publicKey() });
    await stellar.trust(home, '0');
    await eventually(async () => /recovery address/.test((await world.read(payout)).problem));
    await stellar.trust(home);
    await world.reaches(payout, 'expired');
    expect(await stellar.balance(home.publicKey())).toBe(TEN);
  });

  test('a muxed address, and lumens to an account that does not exist', async () => {
    const [wallet, fresh] = [await stellar.wallet(), Keypair.random()];
    const muxed = new MuxedAccount(new Account(wallet.publicKey(), '0'), '18446744073709551615').accountId();
    const [dollars, lumens] = await Promise.all([
      world.sendInEscrow(),
      world.sendInEscrow({ asset: 'XLM', amount: '3' }),
    ]);
    expect((await world.redeem(dollars, muxed)).body).toMatchObject({ success: true, destination: muxed });
    expect((await world.redeem(lumens, fresh)).body).toMatchObject({ success: true });
    expect([await stellar.balance(muxed), await stellar.balance(fresh.publicKey(), 'native')]).toEqual([
      TEN,
      stroops(3),
    ]);
  });

  test('a key with no account signs for its sponsorship, and the lumens lent for that come back', async () => {
    const [payout, key] = [await world.sendInEscrow(), Keypair.random()];
    const before = await world.operatorLumens();
    expect(await refusalOf(world.redeem(payout, key))).toEqual([422, 'NO_ACCOUNT']);
    const signedTransaction = await world.cosign(payout, key);
    expect((await world.redeem(payout, key, { signedTransaction })).body).toMatchObject({ success: true });
    expect(await stellar.balance(key.publicKey())).toBe(TEN);
    expect(await stellar.account(payout.publicKey)).toBeNull();
    expect(await world.operatorLumens()).toBe(before);
  });

  test('the account of a sponsorship that nobody signed closes with its payout', async () => {
    const [payout, wallet] = await Promise.all([world.sendInEscrow(), stellar.wallet()]);
    const before = await world.operatorLumens();
    await world.cosign(payout, Keypair.random());
    expect(await world.operatorLumens()).toBe(before - stroops(1));
    expect((await world.redeem(payout, wallet)).status).toBe(200);
    await eventually(async () => (await stellar.account(payout.publicKey)) === null);
    expect([await stellar.balance(wallet.publicKey()), await world.operatorLumens()]).toEqual([TEN, before]);
  });

  test('a sender opens it with the arguments in the answer', async () => {
    const [sender, wallet] = await Promise.all([stellar.wallet({ holds: '25' }), stellar.wallet()]);
    const payout = await world.sendInEscrow({ fundingSource: sender.publicKey() });
    expect(payout.status).toBe('pending_payment');
    expect(await refusalOf(world.redeem(payout, wallet))).toEqual([400, 'NOT_FUNDED']);
    const { hash, value } = await world.openAs(sender, payout);
    expect(Buffer.from(value).toString('hex')).toBe(payout.escrow.payout);
    expect(await world.reaches(payout, 'pending_claim')).toMatchObject({ txHash: hash });
    await world.redeem(payout, wallet);
    expect([await stellar.balance(sender.publicKey()), await stellar.balance(wallet.publicKey())]).toEqual([
      stroops(15),
      TEN,
    ]);
  });

  test('one opened for less is never offered, and lumens paid to its key go back', async () => {
    const [sender, wallet] = await Promise.all([stellar.wallet({ holds: '25' }), stellar.wallet()]);
    const payout = await world.sendInEscrow({ fundingSource: sender.publicKey(), expiresIn: 7 });
    await world.openAs(sender, payout, { amount: '1' });
    await eventually(async () => /other terms/.test((await world.read(payout)).problem));
    expect((await world.redeem(payout, wallet)).status).not.toBe(200);
    await stellar.submit(sender, [
      Operation.createAccount({ destination: payout.publicKey, startingBalance: '7' }),
    ]);
    const lumens = await stellar.balance(sender.publicKey(), 'native');
    await world.reaches(payout, 'expired');
    await eventually(
      async () => (await stellar.balance(sender.publicKey(), 'native')) === lumens + stroops(7),
    );
    await world.expireAs(wallet, payout);
    expect([await stellar.balance(sender.publicKey()), await stellar.balance(wallet.publicKey())]).toEqual([
      stroops(25),
      0n,
    ]);
  });

  test('destinations that would lose the money are refused, and the link stays good', async () => {
    const [payout, inAccount, wallet, contractWallet] = await Promise.all([
      world.sendInEscrow(),
      world.send(),
      stellar.wallet(),
      world.contractWallet(),
    ]);
    const nowhere = StrKey.encodeContract(Buffer.alloc(32, 7));
    for (const lost of [nowhere, world.deployed.contract, assetOf('native').contractId(Networks.TESTNET)])
      expect(await refusalOf(world.redeem(payout, lost))).toEqual([422, 'NOT_A_WALLET']);
    expect(await refusalOf(world.redeem(payout, wallet, { memo: '7', memoType: 'id' }))).toEqual([
      422,
      'MEMO_IMPOSSIBLE',
    ]);
    expect(await refusalOf(world.redeem(payout, world.issuer))).toEqual([422, 'DESTINATION_IS_ISSUER']);
    expect(await refusalOf(world.redeem(inAccount, contractWallet))).toEqual([400, 'ADDRESS_OF_CONTRACT']);
    expect((await world.redeem(payout, `${nowhere.slice(0, -2)}AA`)).body.message).toMatch('checksum');
    await world.redeem(payout, wallet);
    expect(await stellar.balance(wallet.publicKey())).toBe(TEN);
  });

  test('it cannot be cancelled and says so, but its link can be replaced', async () => {
    const [payout, wallet] = await Promise.all([world.sendInEscrow(), stellar.wallet()]);
    const { status, body } = await world.api(`/accounts/${payout.accountId}/cancel`, { body: {} });
    expect([status, body.code, body.message]).toEqual([
      409,
      'NOT_CANCELLABLE',
      expect.stringMatching('only at its expiry'),
    ]);
    const { body: reissued } = await world.api(`/accounts/${payout.accountId}/reissue`, { body: {} });
    expect(await refusalOf(world.redeem(payout, wallet))).toEqual([401, 'LINK_UNKNOWN']);
    await world.redeem(reissued, wallet);
    expect(await stellar.balance(wallet.publicKey())).toBe(TEN);
  });

  test('a repeated request opens one payout, and the key belongs to its custody', async () => {
    const [before, headers] = [await stellar.balance(funder), { 'Idempotency-Key': 'once' }];
    const answers = await Promise.all([1, 2, 3].map(() => create({}, headers)));
    expect(new Set(answers.map(({ body }) => body.accountId)).size).toBe(1);
    expect(await refusalOf(create({ custody: 'account' }, headers))).toEqual([409, 'IDEMPOTENCY_KEY_REUSED']);
    const muxed = new MuxedAccount(new Account(funder, '0'), '1').accountId();
    expect(await refusalOf(create({ recovery_address: muxed }))).toEqual([422, 'CUSTODY_UNAVAILABLE']);
    expect(await stellar.balance(funder)).toBe(before - TEN);
  });

  test("a partner's default, which a request overrides", async () => {
    const [{ name }] = JSON.parse(await finished(world.run(['partner', 'list', '--json'])));
    await finished(world.run(['partner', 'set', name, '--custody', 'contract']));
    const held = await world.held();
    const [byDefault, overridden] = [await world.send(), await world.send({ custody: 'account' })];
    await finished(world.run(['partner', 'set', name, '--custody', 'account']));
    expect([byDefault.custody, overridden.custody, overridden.escrow]).toEqual(['contract', 'account', null]);
    expect(
      (await call(`${world.url}/claims/verify`, { body: { claimToken: byDefault.claimCode } })).body.custody,
    ).toBe('contract');
    expect([await world.held(), await stellar.balance(overridden.publicKey)]).toEqual([held + TEN, TEN]);
  });

  test('deploying again costs nothing, and a wrong file is refused', async () => {
    expect(JSON.parse(await finished(world.run(['contract', 'deploy', '--json'])))).toEqual({
      ...world.deployed,
      cost: '0.0000000',
    });
    expect(await finished(world.run(['contract', 'deploy', '--wasm', 'anchor.toml']), 1)).toMatch(
      'not WebAssembly',
    );
  });

  test("the code's rent can be paid ahead", async () => {
    await finished(world.run(['contract', 'deploy', '--keep-ledgers', '3000000']));
    expect(await finished(world.run(['doctor']))).toMatch(/ok +escrow .* is paid for 2999\d{3} more ledgers/);
  });

  test('the audit agrees, until a record is wrong', async () => {
    await world.audited();
    await world.sql(
      `UPDATE claims SET destination = '${funder}' WHERE destination LIKE 'C%' AND status = 'paid'`,
    );
    expect(await finished(world.run(['audit']), 1)).toMatch(/the contract paid C\w+, not G/);
  });

  test('an asset that can be clawed back is refused', async () => {
    await stellar.submit(world.issuer, [Operation.setOptions({ setFlags: 2 | 8 })]);
    expect((await create()).body.message).toMatch('claw back');
  });
});
