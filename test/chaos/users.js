/** A partner and its recipients, who try again on another replica whenever they get no clear answer. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Keypair, Operation } from '@stellar/stellar-sdk';
import { assetOf, countersign } from '../support/stellar.js';
import { call } from '../support/world.js';
import { randomOf } from './random.js';

const FATES = {
  claim: 49,
  'claim to a new wallet': 3,
  'paid by the sender': 3,
  'claim races cancel': 15,
  'claim races expiry': 10,
  expire: 10,
  cancel: 5,
  'bad destination': 5,
};
const SHORT_LIFE_SECONDS = 6;

/** Each amount is different, so the ledger alone says which payout a payment belongs to. */
export function planPayouts(seed, count) {
  const random = randomOf(seed, 'plans');
  return Array.from({ length: count }, (_, index) => {
    const fate = random.weighted(FATES);
    const asset =
      !['bad destination', 'paid by the sender', 'claim to a new wallet'].includes(fate) &&
      random.next() < 0.2
        ? 'XLM'
        : 'USDC';
    return {
      index,
      fate,
      asset,
      amount: `0.${String(1_000_001 + index)}`,
      dice: [random.next(), random.next(), random.next()],
    };
  });
}

/** Pays many payouts in each transaction, since one account can send only one a ledger. */
function senderOf({ stellar, usdc }, key) {
  const waiting = [];
  let last = Promise.resolve();
  const flush = async () => {
    const payments = waiting.splice(0, 100);
    if (payments.length > 0) await stellar.submit(key, payments);
  };
  return (destination, amount) => {
    waiting.push(Operation.payment({ destination, asset: assetOf(usdc), amount }));
    return (last = last.then(flush));
  };
}

export function usersOf({ world, urls, people, isOutOfTime }) {
  const pay = senderOf(world, people.sender);
  let turn = 0;

  /** Resolves with the first answer that `isClear`. */
  async function insist(route, options, isClear = ({ status }) => status < 500 && status !== 202) {
    while (!isOutOfTime()) {
      const headers = { 'X-API-Key': world.demo.apiKey, ...options.headers };
      const answer = await call(urls[turn++ % urls.length] + route, {
        ...options,
        headers,
        signal: AbortSignal.timeout(40_000),
      }).catch(() => undefined);
      if (answer && isClear(answer)) return answer;
      await sleep(400);
    }
    throw new Error(`${route.replace(/[0-9a-f-]{36}/, ':id')} got no clear answer in time`);
  }

  /** Plays one payout's story, and notes in it what the anchor promised. */
  return async function live(plan) {
    const { fate, dice } = plan;
    const choose = (wallets, die) => wallets[Math.floor(die * wallets.length)].publicKey();
    const isShort = fate === 'expire' || fate === 'claim races expiry';
    const body = world.request({
      asset: plan.asset,
      amount: plan.amount,
      expiresIn: isShort ? SHORT_LIFE_SECONDS : 3600,
      ...(fate === 'paid by the sender' && { fundingSource: people.sender.publicKey() }),
    });
    const headers = {
      'Idempotency-Key': `chaos ${plan.index}`,
      ...(fate === 'cancel' && { Prefer: 'respond-async' }),
    };
    const created = await insist(
      '/accounts',
      { body, headers },
      ({ status }) => status < 500 && (status !== 202 || fate === 'cancel'),
    );
    if (!created.body.accountId) throw new Error(`the payout was refused: ${created.text}`);
    const { accountId, publicKey, claimCode, expiresAt } = created.body;
    plan.account = publicKey;

    async function claim(destinationAddress, signedTransaction) {
      const isClear = ({ status, body }) => status < 500 && status !== 202 && body.code !== 'NOT_FUNDED';
      const { status } = await insist(
        '/claims/redeem',
        { body: { claimToken: claimCode, destinationAddress, signedTransaction } },
        isClear,
      );
      if (status === 200) (plan.promised ??= []).push(destinationAddress);
      return status === 200;
    }
    async function cancel() {
      const { status } = await insist(`/accounts/${accountId}/cancel`, { method: 'POST' });
      if (status === 200) (plan.promised ??= []).push(body.fundingSource);
    }

    if (fate === 'paid by the sender') await pay(publicKey, plan.amount);
    if (fate === 'claim' || fate === 'paid by the sender') {
      // Two people have the link.
      const won = await Promise.all([
        claim(choose(people.wallets, dice[0])),
        dice[1] < 0.2 && claim(choose(people.wallets, dice[2])),
      ]);
      if (!won.includes(true)) throw new Error('a good link could not be claimed');
    } else if (fate === 'claim to a new wallet') {
      const key = Keypair.random();
      people.newWallets.push(key);
      const asked = { claimToken: claimCode, destinationAddress: key.publicKey() };
      async function cosign() {
        for (;;) {
          const { status, body: prepared } = await insist('/claims/prepare', { body: asked });
          if (status !== 200) return false;
          if (await claim(key.publicKey(), prepared.transaction && countersign(prepared.transaction, key)))
            return true;
        }
      }
      const won = await Promise.all([
        cosign(),
        dice[1] < 0.2 && sleep(dice[0] * 200).then(() => claim(choose(people.wallets, dice[2]))),
      ]);
      if (!won.includes(true)) throw new Error('a good link could not be claimed');
    } else if (fate === 'claim races cancel') {
      await Promise.all([claim(choose(people.wallets, dice[0])), sleep(dice[1] * 60).then(cancel)]);
    } else if (fate === 'claim races expiry') {
      await sleep(Math.max(0, Date.parse(expiresAt) - Date.now() - 600 + dice[1] * 700));
      await claim(choose(people.wallets, dice[0]));
    } else if (fate === 'bad destination') {
      if (!(await claim(choose(dice[1] < 0.3 ? people.untrusting : people.fickle, dice[0])))) await cancel();
    } else if (fate === 'cancel') {
      await sleep(dice[0] * 400).then(cancel);
    }
  };
}

/** A destination that passes the anchor's check and then has no room, every other ledger. */
export async function beFickle({ stellar }, key, isOver) {
  while (!isOver()) {
    const held = await stellar.balance(key.publicKey());
    // A payment that lands first makes this limit too low, and then the next try has the new balance.
    await stellar.trust(key, (Number(held + 1n) / 1e7).toFixed(7)).catch(() => undefined);
    await stellar.trust(key);
  }
}
