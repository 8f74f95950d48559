import { report, world } from '../../transfers/setup.js';
import { hiddenFields, signIn, waitingCustomer } from '../setup.js';

describe('the operator in the console', () => {
  let operator;
  beforeAll(async () => (operator = await signIn(world.demo.platformApiKey)));

  const decide = async ({ id }, fields) =>
    operator.post(`/customers/${id}`, { ...hiddenFields(await operator.get(`/customers/${id}`)), ...fields });

  test('sees what is lent, held up and owed', async () => {
    const { accountId } = await world.send();
    await world.sql(`
      UPDATE payouts SET problem = 'it is stuck', problem_since = now() WHERE id = '${accountId}';
      INSERT INTO remittances (id, payout_id, purpose, asset, amount, problem, created_at)
      VALUES (gen_random_uuid(), '${accountId}', 'refund', 'native', 12345678, 'its payer is not known', now())`);
    expect((await operator.get('/attention')).text).toMatch(
      /It is stuck\.[^]*1\.2345678 XLM[^]*Its payer is not known\./,
    );
    const [{ lent }] = await world.sql(
      "SELECT to_char(total / 1e7, 'FM990.00') AS lent FROM tallies WHERE name = 'lent:all'",
    );
    expect((await operator.get('')).text).toMatch(
      new RegExp(`In all</td>\\s*<td class="number">${lent} XLM`),
    );
  });

  test('reads a customer as text, gets files only as downloads, and cannot accept what has changed', async () => {
    const customer = await waitingCustomer();
    expect((await operator.get('/customers')).text).toContain(customer.id);
    const page = await operator.get(`/customers/${customer.id}`);
    expect(page.text).toContain('&lt;b&gt;Family');
    const { headers, text } = await operator.get(/href="\/console([^"]+\/files\/[^"]+)"/.exec(page.text)[1]);
    expect([headers.get('Content-Disposition'), headers.get('Content-Security-Policy'), text]).toEqual([
      'attachment',
      'sandbox',
      '<script>alert(1)</script>',
    ]);

    await decide(customer, { decision: 'ask-again', reason: 'Misspelt', wrong: 'last_name' });
    expect(await customer.view()).toMatchObject({
      status: 'NEEDS_INFO',
      provided_fields: { last_name: { error: 'Misspelt' } },
    });
    await customer.user.api('/sep12/customer', { method: 'PUT', body: { last_name: 'Family' } });
    expect((await decide(customer, { ...hiddenFields(page), decision: 'accept' })).status).toBe(409);
    await decide(customer, { decision: 'reject', reason: 'Not served' });
    expect(await customer.view()).toMatchObject({ status: 'REJECTED', message: 'Not served' });
    await decide(customer, { decision: 'accept' });
    expect(await customer.view()).toMatchObject({ status: 'ACCEPTED' });
    expect((await operator.get('/customers')).text).not.toContain(customer.id);
  });

  test('finds the back office’s reports in the log, and none that was undone', async () => {
    const customer = await waitingCustomer();
    await decide(customer, { decision: 'accept' });
    const { id } = (await customer.user.api('/sep6/deposit?asset_code=USDC&funding_method=SEPA&amount=50'))
      .body;
    const logged = () => world.sql(`SELECT owner, action, details FROM actions WHERE subject = '${id}'`);
    expect((await report({ id, status: 'pending_external' }, { id: 'none' })).status).toBe(404);
    expect(await logged()).toEqual([]);
    expect((await report({ id, status: 'pending_external', message: 'free text' })).status).toBe(200);
    expect(await logged()).toEqual([
      { owner: 'operator', action: 'transfer.report', details: { status: 'pending_external' } },
    ]);
    expect((await operator.get('/log')).text).toContain('Reported on a transfer');
  });
});
