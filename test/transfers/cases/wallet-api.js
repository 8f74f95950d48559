import { Keypair } from '@stellar/stellar-sdk';
import { startCallbackServer, visit } from '../../support/wallet.js';
import { call } from '../../support/world.js';
import { refusal, stellar, wallet, world } from '../setup.js';

const visitor = () => wallet({ key: Keypair.random() });
const statusesOf = (transactions) => transactions.map(({ status }) => status);

describe('callbacks', () => {
  test.concurrent('arrive signed and in order after a failure, and never lead to the link', async () => {
    const [user, recipient] = await Promise.all([wallet({ holds: '10' }), stellar.wallet()]);
    const callbacks = await startCallbackServer(world, { refusals: 1 });
    const params = { type: 'claim_link', amount: '10', on_change_callback: callbacks.url };
    const withdrawal = await user.sep6('withdraw', params);
    await withdrawal.pay();
    const { to, claim_code, recovery_transaction } = await withdrawal.reaches('pending_user');
    const { more_info_url } = (await callbacks.heard('pending_user')).at(-1);
    const pages = [await visit(more_info_url), await call(more_info_url.replace('?', '/state?'))];
    expect(pages.map(({ status }) => status)).toEqual([200, 200]);
    await world.redeem({ claimCode: claim_code }, recipient);

    expect(statusesOf(await callbacks.heard('completed'))).toEqual([
      'pending_user_transfer_start',
      'pending_user',
      'pending_stellar',
      'completed',
    ]);
    expect(callbacks.attempts[1].body).toBe(callbacks.attempts[0].body);
    const seen = JSON.stringify([callbacks.attempts, pages.map(({ text }) => text)]);
    for (const secret of [to.split('/c/')[1], claim_code, recovery_transaction])
      expect(seen).not.toContain(secret);
  });

  test.concurrent('of SEP-24 are named on the interactive URL', async () => {
    const [user, link] = await Promise.all([wallet(), world.send()]);
    const callbacks = await startCallbackServer(world);
    const deposit = await user.sep24('deposit', { claim_code: link.claimCode });
    const urls = { callback: `${callbacks.url}/done`, on_change_callback: `${callbacks.url}/changed` };
    await (await visit(`${deposit.url}&${new URLSearchParams(urls)}`)).submit();
    expect(statusesOf(await callbacks.heard('completed', '/changed'))).toEqual([
      'pending_anchor',
      'pending_stellar',
      'completed',
    ]);
    expect(await callbacks.heard('pending_anchor', '/done')).toMatchObject([{ id: deposit.id }]);
  });
});

describe("a wallet's requests", () => {
  test.concurrent('open an interactive link once, and no page with a changed token', async () => {
    const withdrawal = await (await visitor()).sep24('withdraw', { lang: 'de' });
    await call(withdrawal.url, { method: 'HEAD' });
    const pages = await Promise.all([visit(withdrawal.url), visit(withdrawal.url)]);
    expect(statusesOf(pages).sort()).toEqual([200, 403]);
    const { url } = pages.find(({ status }) => status === 200);
    const forged = [
      withdrawal.url.replace('/start', ''),
      withdrawal.url.replace('/start', '').replace('.entry.', '.owner.'),
      url.replace(/\.\d+\./, '.9999999999.'),
      `${world.url}/transfer?token=${withdrawal.id}`,
    ];
    for (const each of forged) expect((await visit(each)).status).toBe(403);
  });

  test.concurrent('make one payout from a form that is sent three times', async () => {
    const user = await visitor();
    const withdrawal = await user.sep24('withdraw', { amount: '5' });
    const form = await visit(withdrawal.url);
    await Promise.all([form.submit(), form.submit(), form.submit()]);
    await form.submit({ amount: '6' });
    expect(await withdrawal.reaches('pending_user_transfer_start')).toMatchObject({ amount_in: '5' });
    expect(await world.sql(`SELECT id FROM payouts WHERE owner = 'sep:${user.address}'`)).toHaveLength(1);
  });

  test.concurrent('list history newest first, filtered and paged', async () => {
    const user = await visitor();
    const ids = [];
    for (const flow of ['deposit', 'withdraw', 'deposit']) ids.unshift((await user.sep24(flow)).id);
    await user.sep24('deposit', { asset_code: 'native' });
    await user.sep6('deposit');
    const { authToken } = user;
    const history = (query) =>
      user.anchor.sep24().getTransactionsForAsset({ authToken, assetCode: 'USDC', ...query });
    const list = async (query) => (await history(query)).map(({ id }) => id);
    expect(await list()).toEqual(ids);
    expect(await list({ kind: 'withdrawal' })).toEqual([ids[1]]);
    expect(await list({ limit: 1, pagingId: ids[0] })).toEqual([ids[1]]);
    expect(await list({ noOlderThan: (await history())[1].started_at })).toEqual(ids.slice(0, 2));
  });

  test.concurrent('are told the fee, or which field is wrong', async () => {
    const user = await visitor();
    const fee = await call(`${world.url}/sep6/fee?operation=withdraw&asset_code=USDC&type=SEPA&amount=100`);
    expect(fee.body).toEqual({ fee: 1 });
    for (const [query, error] of [
      ['asset_code=EURC', /^asset_code/],
      ['asset_code=USDC&type=cash', /^funding_method must be one of/],
      ['asset_code=USDC&amount=0.01', /^amount must be at least 0.1 USDC/],
      ['asset_code=USDC&amount=1e3', /^amount/],
      ['asset_code=USDC&account=GABC', /^account/],
      ['asset_code=USDC&refund_memo=1', /^refund_memo_type is required/],
      ['asset_code=USDC&quote_id=none', /^quote_id/],
      ['asset_code=USDC&on_change_callback=nowhere', /^on_change_callback/],
    ])
      expect(await user.api(`/sep6/withdraw?${query}`)).toMatchObject(refusal(400, error));
    expect((await user.api('/sep6/transactions?asset_code=USDC')).body.transactions).toEqual([]);
  });

  test.concurrent('may come from any origin, refusals included', async () => {
    const asked = 'authorization,content-type,x-client-name,x-client-version';
    const Origin = 'https://wallet.example';
    const routes = ['/.well-known/stellar.toml', '/auth', '/sep6/deposit', '/sep12/customer'];
    for (const route of [
      ...routes,
      '/sep24/transaction',
      '/sep31/transactions/1',
      '/sep38/quote/1',
      '/sep24/none',
    ]) {
      const headers = {
        Origin,
        'Access-Control-Request-Method': 'PUT',
        'Access-Control-Request-Headers': asked,
      };
      const preflight = await call(world.url + route, { method: 'OPTIONS', headers });
      const answer = await call(world.url + route, { headers: { Origin } });
      expect([
        preflight.status,
        preflight.headers.get('Access-Control-Allow-Headers'),
        answer.headers.get('Access-Control-Allow-Origin'),
      ]).toEqual([204, asked, '*']);
    }
  });
});
