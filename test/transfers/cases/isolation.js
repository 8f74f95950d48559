import { EUR, KYC } from '../../support/wallet.js';
import { call } from '../../support/world.js';
import { report, stellar, USDC, wallet, world } from '../setup.js';

const SUBJECTS = {
  account: {},
  'memo 1': { memoId: '1' },
  'memo 2': { memoId: '2' },
  'muxed 1': { muxedId: '1' },
  'muxed 2': { muxedId: '2' },
  'another account': { key: undefined },
};

const patch = (body) => ({ method: 'PATCH', body });
const sep31 = (fields) => ({ body: { asset_code: 'USDC', amount: '10', ...fields } });

/** Each row: what is tried, the request for another subject's records, the status that it gets, and its owner's. */
const ROUTES = [
  ['SEP-6 by id', (of) => [`/sep6/transaction?id=${of.sep6}`], 404, 200],
  ['SEP-6 by hash', (of) => [`/sep6/transaction?stellar_transaction_id=${of.hash}`], 404, 200],
  ['SEP-6 by bank id', (of) => [`/sep6/transaction?external_transaction_id=${of.bankId}`], 404, 200],
  ['SEP-6 paging', (of) => [`/sep6/transactions?asset_code=USDC&paging_id=${of.sep6}`], 400, 200],
  ['SEP-6 PATCH', (of) => [`/sep6/transactions/${of.sep6}`, patch({ transaction: {} })], 404, 400],
  ['SEP-24 by id', (of) => [`/sep24/transaction?id=${of.sep24}`], 404, 200],
  ['SEP-24 paging', (of) => [`/sep24/transactions?asset_code=USDC&paging_id=${of.sep24}`], 400, 200],
  ['SEP-31 by id', (of) => [`/sep31/transactions/${of.sep31}`], 404, 200],
  [
    'SEP-31 PATCH',
    (of) => [`/sep31/transactions/${of.sep31}`, patch({ fields: { transaction: {} } })],
    404,
    400,
  ],
  [
    'SEP-31 callback',
    (of) => [
      `/sep31/transactions/${of.sep31}/callback`,
      { method: 'PUT', body: { url: `${world.url}/none` } },
    ],
    404,
    204,
  ],
  ['/transaction by id', (of) => [`/transaction?id=${of.sep6}`], 404, 200],
  ['/transaction by payout', (of) => [`/transaction?id=${of.payout}`], 404, 200],
  ['SEP-12 by transfer', (of) => [`/sep12/customer?transaction_id=${of.sep6}`], 404, 200],
  [
    'SEP-12 PUT by transfer',
    (of) => ['/sep12/customer', { method: 'PUT', body: { transaction_id: of.sep24, ...KYC } }],
    404,
    202,
  ],
  ['SEP-38 quote', (of) => [`/sep38/quote/${of.quote}`], 404, 200],
];

describe('one subject', () => {
  const subjects = {};

  async function recordsOf(user, from) {
    const { id: customer } = await user.passKyc();
    const pair = { sell_asset: USDC, buy_asset: EUR, sell_amount: '10', context: 'sep31' };
    const [withdrawal, deposit, interactive, payment, quote] = await Promise.all([
      user.sep6('withdraw', { type: 'claim_link', amount: '1' }),
      user.sep6('deposit', { type: 'SEPA' }),
      user.sep24('deposit'),
      user.sep31({ amount: '1' }),
      user.quotes.requestQuote(pair),
    ]);
    await withdrawal.pay('1', { from });
    await report({ id: deposit.id, external_transaction_id: `bank-${deposit.id}` });
    const [{ payout_id }] = await world.sql(`SELECT payout_id FROM transfers WHERE id = '${withdrawal.id}'`);
    return {
      user,
      customer,
      sep6: withdrawal.id,
      deposit: deposit.id,
      hash: (await withdrawal.reaches('pending_user')).stellar_transaction_id,
      payout: payout_id,
      bankId: `bank-${deposit.id}`,
      sep24: interactive.id,
      sep31: payment.id,
      quote: quote.id,
    };
  }

  beforeAll(async () => {
    const key = await stellar.wallet();
    await Promise.all(
      Object.entries(SUBJECTS).map(async ([name, login]) => {
        const [user, payer] = await Promise.all([wallet({ key, ...login }), stellar.wallet({ holds: '1' })]);
        subjects[name] = await recordsOf(user, payer);
      }),
    );
  });

  /** The status that each subject gets for each subject's records. */
  async function statuses(request) {
    const found = {};
    for (const [caller, { user }] of Object.entries(subjects))
      for (const [owner, records] of Object.entries(subjects))
        found[`${caller} → ${owner}`] = (await user.api(...request(records))).status;
    return found;
  }
  const expected = (statusFor) =>
    Object.fromEntries(
      Object.keys(SUBJECTS).flatMap((caller) =>
        Object.keys(SUBJECTS).map((owner) => [`${caller} → ${owner}`, statusFor(caller, owner)]),
      ),
    );

  test.concurrent.each(ROUTES)(
    "never reaches another's records: %s",
    async (_name, request, foreign, own) => {
      expect(await statuses(request)).toEqual(
        expected((caller, owner) => (caller === owner ? own : foreign)),
      );
      const [route, options] = request(subjects.account);
      expect((await call(world.url + route, options)).status).toBe(route.startsWith('/sep') ? 403 : 401);
    },
  );

  test('sees only its own history', async () => {
    for (const { user, ...own } of Object.values(subjects)) {
      const ids = async (sep) =>
        (await user.api(`/${sep}/transactions?asset_code=USDC`)).body.transactions.map(({ id }) => id).sort();
      expect([await ids('sep6'), await ids('sep24')]).toEqual([[own.sep6, own.deposit].sort(), [own.sep24]]);
    }
    const { account, 'another account': other } = subjects;
    const asOther = await account.user.api(
      `/sep6/transactions?asset_code=USDC&account=${other.user.address}`,
    );
    expect([asOther.status, (await world.api(`/transaction?id=${account.payout}`)).status]).toEqual([
      403, 404,
    ]);
  });

  test("cannot spend another's quote in SEP-6 or SEP-24", async () => {
    for (const [{ user }, { quote }] of [
      [subjects.account, subjects['memo 1']],
      [subjects['memo 1'], subjects['memo 2']],
      [subjects['muxed 1'], subjects['muxed 2']],
      [subjects['another account'], subjects.account],
    ]) {
      const answers = await Promise.all([
        user.api(
          `/sep6/withdraw-exchange?source_asset=USDC&destination_asset=${EUR}&amount=10&quote_id=${quote}`,
        ),
        user.api('/sep24/transactions/withdraw/interactive', {
          body: { asset_code: 'USDC', quote_id: quote },
        }),
      ]);
      for (const { body } of answers) expect(body.error).toBe('quote_id is not one of your quotes');
    }
  });

  test("may name, but not read, only its own base account's customers and quotes in SEP-31", async () => {
    const { 'memo 1': sender, 'memo 2': receiver, 'another account': foreign } = subjects;
    const post = (fields) => sender.user.api('/sep31/transactions', sep31(fields));
    const named = { sender_id: sender.customer, receiver_id: receiver.customer, quote_id: receiver.quote };
    for (const fields of [
      { receiver_id: foreign.customer },
      { sender_id: foreign.customer },
      { ...named, receiver_id: foreign.customer },
    ])
      expect(await post(fields)).toMatchObject({ status: 400, body: { error: 'customer_info_needed' } });
    expect((await post({ ...named, quote_id: foreign.quote })).body.error).toMatch('not one of your quotes');
    const { status, body } = await post(named);
    const read = await sender.user.api(`/sep12/customer?transaction_id=${body.id}&type=sep31-receiver`);
    expect([status, read.status]).toEqual([201, 404]);
  });
});
