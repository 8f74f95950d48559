/** One anchor for all the cases that a test file imports, since starting one costs more than most cases do. */
import { openWallet } from '../support/wallet.js';
import { call, startWorld } from '../support/world.js';

export let world, stellar, USDC;

/** `options` may be a function, for settings that are known only once other servers have started. */
export function useWorld(options) {
  beforeAll(async () => {
    const { env, ...rest } = typeof options === 'function' ? await options() : options;
    world = await startWorld({ ...rest, env: { ALLOW_PRIVATE_URLS: 'true', RATE_LIMITS: 'off', ...env } });
    ({ stellar } = world);
    USDC = `stellar:${world.usdc}`;
  });
  afterAll(() => world?.stop());
}

export const wallet = (options) => openWallet(world, options);

/** The account is gone, and its last act gave the operator its lumens. */
export async function expectClosed(address) {
  expect(await stellar.account(address)).toBeNull();
  const { _embedded } = await stellar.get(`/accounts/${address}/operations?order=desc&limit=1`);
  expect(_embedded.records).toMatchObject([{ type: 'account_merge', into: world.demo.operatorAccount }]);
}

/** The payments that a transaction made to an account, and its memo. */
export async function paidIn(hash, address) {
  const { memo, memo_type } = await stellar.get(`/transactions/${hash}`);
  const payments = (await stellar.all(`/transactions/${hash}/payments`)).filter(({ to }) => to === address);
  return payments.map(({ amount, to, to_muxed }) => ({ amount, to: to_muxed ?? to, memo, memo_type }));
}

/** Ends the time to pay or to claim now. A short setting instead would race with the test's own steps. */
export const runOutOfTime = ({ id }) =>
  world.sql(`UPDATE payouts SET expires_at = now(), version = version + 1
             WHERE id = (SELECT payout_id FROM transfers WHERE id = '${id}')`);

export const office = (route, options) =>
  call(`${world.url}/platform${route}`, { ...options, headers: { 'X-API-Key': world.demo.platformApiKey } });
export const report = (...records) => office('/transactions', { method: 'PATCH', body: { records } });
export const recordOf = async ({ id }) => (await office(`/transactions/${id}`)).body;

export const refusal = (status, error) => ({ status, body: { error: expect.stringMatching(error) } });

/** The SDK throws a refusal; this gives it the form of any other answer. */
export const refused = (request) =>
  request.then(
    ({ id }) => ({ id }),
    ({ response, data }) => ({
      status: response?.status ?? data.status,
      body: response?.data ?? data.responseData,
    }),
  );

/** A wallet whose KYC has been accepted. */
export async function customer(options) {
  const user = await wallet(options);
  await user.passKyc();
  return user;
}

/** A group of concurrent tests that leaves no reserve lent, however each of them ends its payouts. */
export function expectReservesBack() {
  let lumens;
  beforeAll(async () => (lumens = await world.operatorLumens()));
  afterAll(async () => expect(await world.operatorLumens()).toBe(lumens));
}
