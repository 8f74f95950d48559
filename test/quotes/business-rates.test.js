import { startBusinessServer } from '../../examples/business-server/server.js';
import { expectFailure, newSubject } from './harness.js';
import { EUR, USDC, usdcForEuros, useQuotes, XLM } from './setup.js';

const world = useQuotes();
const subject = newSubject();
const postQuote = (input = usdcForEuros, who = subject) => world.call(who, 'POST /sep38/quote', input);
const inSeconds = (seconds) => new Date(world.now.getTime() + seconds * 1000).toISOString();

describe('the example business server', () => {
  let example;
  beforeAll(async () => {
    example = await startBusinessServer({ key: 'shared key' });
  });
  beforeEach(() => world.start({ businessServer: world.businessServerAt(example.url, 'shared key') }));
  afterAll(() => example.stop());

  test('sets the rate and the fee of a quote', async () => {
    const { body } = await postQuote();
    expect(body).toMatchObject({
      buy_amount: '91.66',
      fee: { total: '1', details: [{ name: 'Exchange fee' }] },
    });
    expect((await world.call(subject, `GET /sep38/quote/${body.id}`)).body).toEqual(body);
  });

  test('gives answers that pass the checks for every pair and side', async () => {
    for (const { sellAsset, buyAsset } of world.quotes.pairs) {
      for (const side of ['sell_amount', 'buy_amount']) {
        const query = { sell_asset: sellAsset, buy_asset: buyAsset, [side]: '777.77', context: 'sep6' };
        expect((await world.call(null, 'GET /sep38/price', query)).body).toMatchObject({ [side]: '777.77' });
      }
    }
  });

  test("refuses in its own words, while the config's pairs and limits still hold", async () => {
    expectFailure(
      await postQuote({ ...usdcForEuros, expire_after: inSeconds(3000) }),
      400,
      /ten minutes at most/,
    );
    expectFailure(await postQuote({ ...usdcForEuros, sell_asset: XLM }), 400, /^buy_asset must be one/);
    expectFailure(
      await postQuote({ ...usdcForEuros, sell_amount: null, buy_amount: '99999' }),
      400,
      /too large/,
    );
  });

  test('is of no use with the wrong key', async () => {
    await world.start({ businessServer: world.businessServerAt(example.url, 'another key') });
    expectFailure(await postQuote(), 503, /back office/);
  });
});

describe("a business server's answer", () => {
  const queries = [];
  const fee = { total: '10', asset: USDC };
  async function answerWith(change) {
    const rate = {
      id: 'rate-1',
      expires_at: inSeconds(600),
      price: '1.125',
      sell_amount: '100',
      buy_amount: '80',
      fee,
    };
    const url = await world.serve((req, res) => {
      queries.push({ ...req.query });
      res.json({ rate: { ...rate, ...change } });
    });
    await world.start({ businessServer: world.businessServerAt(url) });
  }

  test('gives the quote its id, once, and is cut to the longest life', async () => {
    await answerWith({ expires_at: inSeconds(86_400) });
    const { body } = await postQuote({ ...usdcForEuros, country_code: 'DE' }, `${subject}:7`);
    expect(body).toMatchObject({
      id: 'rate-1',
      expires_at: inSeconds(3600),
      price: '1.125',
      total_price: '1.25',
    });
    expect(queries.at(-1)).toEqual({
      ...usdcForEuros,
      type: 'firm',
      client_id: subject,
      buy_delivery_method: 'SEPA',
      country_code: 'DE',
    });
    expect((await postQuote()).status).toBe(503);
  });

  test.each([
    [
      { fee: { total: '20', asset: EUR }, price: '1' },
      { total: '20', asset: EUR },
    ],
    [
      { fee: null, price: '1.25' },
      { total: '0', asset: USDC },
    ],
  ])('may charge in the buy asset, or nothing (%#)', async (change, expectedFee) => {
    await answerWith(change);
    expect((await postQuote()).body).toMatchObject({ price: change.price, fee: expectedFee });
  });

  test.each([
    ['sell_amount is not the one asked for', { sell_amount: '101' }],
    ['do not agree', { buy_amount: '80.02' }],
    ['do not agree', { price: '0' }],
    ['more decimals than its asset', { buy_amount: '80.001' }],
    ['neither of the two assets', { fee: { ...fee, asset: XLM } }],
    ['do not add up', { fee: { ...fee, details: [{ name: 'Bank', amount: '9' }] } }],
    ['takes all of sell_amount', { fee: { ...fee, total: '100' } }],
    ['rate.buy_amount must not be negative', { buy_amount: '-80' }],
    ['rate.id is required', { id: undefined }],
    ['expires_at has passed', { expires_at: '2020-01-01T00:00:00Z' }],
    ['expires_at is before expire_after', {}, 700],
  ])('is not used when the log says "%s"', async (cause, change, expireAfter = 0) => {
    await answerWith(change);
    expectFailure(
      await postQuote({ ...usdcForEuros, expire_after: inSeconds(expireAfter) }),
      503,
      /back office/,
    );
    expect(world.logLines.join()).toContain(cause);
    expect(await world.db('quotes')).toEqual([]);
  });
});
