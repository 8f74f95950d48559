import { Asset, Claimant, Operation } from '@stellar/stellar-sdk';
import { alice, bob, carol, create, issuer, pay, START, USD, useFundedSandbox } from './setup.js';

const sandbox = useFundedSandbox();
const { run, succeed, account } = sandbox;
const XLM = Asset.native();
const MOST = '922337203685.4775807';

const trust = (limit, source) => Operation.changeTrust({ asset: USD, limit, source: source?.address });
const mergeInto = (key) => Operation.accountMerge({ destination: key.address });
const setFlags = (flags) => Operation.setOptions({ setFlags: flags });
const begin = (key) => Operation.beginSponsoringFutureReserves({ sponsoredId: key.address });
const end = (key) => Operation.endSponsoringFutureReserves({ source: key.address });

describe('a payment', () => {
  test('is credited before it is debited, so too many lumens overflow the receiver', async () => {
    expect(await run(alice, [pay(bob, MOST), pay(bob, '99')])).toBe('op_line_full op_underfunded');
  });

  test('of lumens to oneself always succeeds', async () => {
    expect(await run(alice, [pay(alice, MOST)])).toBe('ok');
  });

  test('can return an asset to an issuer whose account is gone', async () => {
    await succeed(alice, [trust(), pay(alice, '5', USD, issuer)], { signers: [alice, issuer] });
    await succeed(issuer, [mergeInto(bob)]);
    expect(await run(alice, [trust('9')])).toBe('op_no_issuer');
    expect(await run(alice, [pay(issuer, '5', USD), trust('0')])).toBe('ok');
  });

  test('along a path works within one asset and finds no offers between two', async () => {
    const route = { sendAsset: XLM, destAsset: XLM, destination: bob.address };
    const receive = (fields) =>
      Operation.pathPaymentStrictReceive({ ...route, sendMax: '2', destAmount: '2', ...fields });
    const send = (fields) =>
      Operation.pathPaymentStrictSend({ ...route, sendAmount: '2', destMin: '2', ...fields });
    expect(
      await run(alice, [receive(), receive({ sendMax: '1' }), send({ destMin: '3' }), send({ path: [USD] })]),
    ).toBe('op_success op_over_source_max op_under_dest_min op_too_few_offers');
    await succeed(alice, [receive(), send()]);
    expect((await account(bob)).balances[0].balance).toBe('104.0000000');
  });
});

describe('an account', () => {
  test('cannot be merged in the ledger that created it, nor with a sequence number ahead', async () => {
    const merge = Operation.accountMerge({ source: carol.address, destination: alice.address });
    expect(await run(alice, [create(carol, '2'), merge], { signers: [alice, carol] })).toBe(
      'op_success op_seq_num_too_far',
    );
    const leap = Operation.bumpSequence({ bumpTo: String(9n << 32n) });
    expect(await run(bob, [leap, mergeInto(alice)])).toBe('op_success op_seq_num_too_far');
  });

  test('that was merged is no source for a later operation', async () => {
    expect(await run(alice, [mergeInto(bob), pay(bob)])).toBe('op_success op_no_source_account');
  });

  test('with immutable flags can neither change them nor be merged', async () => {
    await succeed(issuer, [setFlags(4)]);
    expect(await run(issuer, [setFlags(8), mergeInto(bob)])).toBe('op_cant_change op_immutable_set');
  });

  test('tells an empty data entry from a removed one', async () => {
    const setEntry = (value) => Operation.manageData({ name: 'note', value });
    await succeed(alice, [setEntry(''), setEntry('a'), setEntry('')]);
    expect((await account(alice)).data).toEqual({ note: '' });
    expect(await run(alice, [setEntry(null), setEntry(null)])).toBe('op_success op_data_name_not_found');
  });

  test('holds at most 20 signers', async () => {
    const add = (_, index) =>
      Operation.setOptions({ signer: { sha256Hash: Buffer.alloc(32, index), weight: 1 } });
    expect(await run(alice, Array.from({ length: 21 }, add))).toBe(
      `${'op_success '.repeat(20)}op_too_many_signers`,
    );
  });
});

describe('an issuer', () => {
  const setLine = (flags) => Operation.setTrustLineFlags({ trustor: alice.address, asset: USD, flags });
  const clawBack = (amount) => Operation.clawback({ from: alice.address, asset: USD, amount });

  test('must be revocable to freeze a line or to enable clawback', async () => {
    await succeed(alice, [trust()]);
    const downgrade = Operation.allowTrust({ trustor: alice.address, assetCode: 'USD', authorize: 2 });
    expect(await run(issuer, [setLine({ authorized: false }), downgrade, setFlags(8)])).toBe(
      'op_cant_revoke op_cant_revoke op_auth_revocable_required',
    );
  });

  test('claws back from a frozen line, until it gives that up', async () => {
    await succeed(issuer, [setFlags(2 | 8), trust('9', alice), pay(alice, '5', USD)], {
      signers: [issuer, alice],
    });
    await succeed(issuer, [setLine({ authorized: false }), clawBack('2')]);
    expect((await account(alice)).balances[0]).toMatchObject({
      balance: '3.0000000',
      is_authorized: false,
      is_clawback_enabled: true,
    });
    expect(await run(issuer, [clawBack('4'), setLine({ clawbackEnabled: false }), clawBack('1')])).toBe(
      'op_underfunded op_success op_not_clawback_enabled',
    );
  });
});

describe('a sponsorship', () => {
  const both = { signers: [alice, bob] };
  const revokeLine = (source) =>
    Operation.revokeTrustlineSponsorship({ account: bob.address, asset: USD, source: source?.address });

  test('must end within its transaction', async () => {
    expect(await run(alice, [begin(bob)])).toBe('tx_bad_sponsorship');
  });

  test('cannot be doubled or chained, and keeps its sponsor from merging', async () => {
    const chained = Operation.beginSponsoringFutureReserves({
      source: bob.address,
      sponsoredId: carol.address,
    });
    expect(await run(alice, [begin(bob), begin(bob), chained, mergeInto(bob)], both)).toBe(
      'op_success op_already_sponsored op_recursive op_is_sponsor',
    );
  });

  test('passes to another sponsor, and back only to an owner who can hold the reserve', async () => {
    await succeed(alice, [begin(bob), trust('9', bob), end(bob), pay(alice, '99', XLM, bob)], both);
    expect(await run(alice, [revokeLine(), revokeLine(bob)], both)).toBe('op_low_reserve op_not_sponsor');

    await succeed(issuer, [begin(alice), revokeLine(alice), end(alice)], { signers: [issuer, alice] });
    expect(await account(alice)).toMatchObject({ num_sponsoring: 0 });
    expect(await account(bob)).toMatchObject({
      num_sponsored: 1,
      balances: [{ sponsor: issuer.address }, {}],
    });

    await succeed(issuer, [pay(bob, '0.5'), revokeLine()]);
    expect(await account(bob)).toMatchObject({ num_sponsored: 0 });
  });
});

describe('a claimable balance', () => {
  test('counts relative time from its own ledger and holds a reserve for each claimant', async () => {
    const early = Claimant.predicateBeforeRelativeTime('10');
    const claimants = [
      new Claimant(bob.address, Claimant.predicateNot(early)),
      new Claimant(issuer.address, early),
    ];
    const tx = await succeed(alice, [
      Operation.createClaimableBalance({ asset: XLM, amount: '3', claimants }),
    ]);
    const balanceId = tx.getClaimableBalanceId(0);
    const claim = Operation.claimClaimableBalance({ balanceId });
    expect((await sandbox.get(`/claimable_balances/${balanceId}`)).body.claimants[1].predicate).toEqual({
      abs_before: '2027-01-15T08:00:15Z',
      abs_before_epoch: String(START + 15),
    });
    expect((await account(alice)).num_sponsoring).toBe(2);

    expect(await run(bob, [claim])).toBe('op_cannot_claim');
    expect(await run(issuer, [claim])).toBe('op_cannot_claim');
    const revoke = Operation.revokeClaimableBalanceSponsorship({ balanceId });
    expect(await run(alice, [revoke])).toBe('op_only_transferable');
    expect(await run(bob, [claim, claim])).toBe('op_success op_does_not_exist');
    await succeed(bob, [claim]);
    expect((await account(alice)).num_sponsoring).toBe(0);
  });
});

test('an offer is not supported, and costs nothing', async () => {
  const offer = Operation.manageSellOffer({ selling: XLM, buying: USD, amount: '1', price: '1' });
  expect(await run(alice, [pay(bob), offer])).toBe('op_success op_not_supported');
  expect((await account(alice)).balances[0].balance).toBe('100.0000000');
});
