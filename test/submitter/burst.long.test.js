import { eventually } from '../support/processes.js';
import { stroops } from '../support/stellar.js';
import { startWorld } from '../support/world.js';

let world;
beforeAll(async () => (world = await startWorld({ closeMs: 250 })));
afterAll(() => world?.stop());

test('1,000 payouts asked for at once share transactions, within the share of each ledger', async () => {
  const { stellar, demo } = world;
  const before = await stellar.balance(demo.fundingAccount);
  const payouts = await Promise.all(
    Array.from({ length: 1000 }, () => world.send({ amount: '1' }, { Prefer: 'respond-async' })),
  );
  expect(new Set(payouts.map(({ publicKey }) => publicKey)).size).toBe(1000);
  await eventually(
    async () => (await world.api('/accounts?status=pending_claim&limit=1')).body.total === 1001,
  );
  expect(await stellar.balance(demo.fundingAccount)).toBe(before - stroops(1000));

  const sent = (await stellar.all(`/accounts/${demo.fundingAccount}/transactions`)).filter(
    (each) => each.fee_bump_transaction,
  );
  expect(Math.max(...sent.map(({ operation_count }) => operation_count))).toBe(17 * 3);
  const perLedger = new Map();
  for (const { ledger, operation_count } of sent)
    perLedger.set(ledger, (perLedger.get(ledger) ?? 0) + operation_count + 1);
  expect(Math.max(...perLedger.values())).toBeLessThanOrEqual(500);
});
