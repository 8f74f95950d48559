/**
 * A claim whose destination lacks an account or a trustline. The operator sponsors them in the sweep itself, which
 * the recipient must then sign too. Preparing stores nothing: the redeem builds the transaction again, and the
 * server signs it only if the recipient has signed that very one.
 */
import { StrKey } from '@stellar/stellar-sdk/base';
import { accountOf } from '../common/addresses.js';
import { NATIVE } from '../common/assets.js';
import { unixSeconds } from '../common/clock.js';
import { invalidField, Refusal } from '../common/errors.js';
import { isSignedBy } from '../common/signer.js';
import { query, type Transaction } from '../database/connection.js';
import { type AccountRead, type LedgerAccount, LedgerUnavailable } from '../ledger/ledger.js';
import { MAX_SIGNATURES, readSigned, type Signed, signTransaction } from '../ledger/transactions.js';
import type { Engine } from './engine.js';
import { type ClosePlan, type Cosigning, deliveryOf, type Party, type Payout, stored } from './payout.js';
import { planCosignedSweep } from './plans.js';
import { couldSponsor, isWorthSponsoring, reservesOf, sponsor } from './sponsorship.js';
import { closeOperations } from './steps.js';
import type { NotReady } from './sweeps.js';

/** Time bounds fall on this many steps of the time to sign, so that the server knows the ones that it gave out. */
const STEPS = 5;
/** The payout's and the operator's. */
const OWN_SIGNATURES = 2;

export interface Prepared {
  plan: ClosePlan & { cosigning: Cosigning };
  hash: string;
  /** With no signature. */
  xdr: string;
  destination: LedgerAccount | null;
}

/** What the claim is known to need, from the reads that every claim makes. */
export interface Lacking {
  read: AccountRead;
  found: NotReady;
}

export const prepareAgain = (cause: string): Refusal =>
  new Refusal('conflict', 'PREPARE_AGAIN', `the signed transaction ${cause}; prepare and sign a new one`);

const notSponsored = (engine: Engine, payout: Payout, { refusal }: NotReady): Refusal =>
  new Refusal(
    'unprocessable',
    'NOT_SPONSORED',
    `${isWorthSponsoring(engine, payout) ? "today's sponsorship is used up" : 'the amount is too small to be sponsored'}, and ${refusal.message}`,
  );

async function build(
  engine: Engine,
  payout: Payout,
  to: Party,
  { read, found }: Lacking,
  until: number,
): Promise<Prepared> {
  if (found.obstacle !== 'no_account' && found.obstacle !== 'no_trustline') throw found.refusal;
  if (!read.account || read.ledger < payout.known_ledger) throw new LedgerUnavailable('it lags behind');
  const operator = engine.keys.operator.address;
  const { account: destination } = await engine.ledger.account(accountOf(to.address));
  const sequence = read.account.sequence + 1n;
  const cosigning: Cosigning = {
    account: destination === null,
    trustline: deliveryOf(payout).asset !== NATIVE,
    sequence: stored(sequence),
    until,
    signatures: [],
  };
  if (!(await couldSponsor(engine, payout, reservesOf(cosigning)))) throw notSponsored(engine, payout, found);
  const plan = { ...planCosignedSweep(payout, operator, to), cosigning };
  const operations = closeOperations(payout, plan, operator);
  const terms = {
    source: payout.address,
    sequence,
    fee: 0n,
    memo: to.memo,
    operations,
    valid: { until: new Date(until * 1000) },
  };
  return { plan, destination, ...signTransaction(engine.passphrase, terms, []) };
}

/** The time bounds that are still good, the newest first. */
function timeBounds({ clock, signingSeconds }: Engine): [number, number, ...number[]] {
  const step = Math.ceil(signingSeconds / STEPS);
  const next = Math.ceil(unixSeconds(clock.now()) / step) * step;
  // With less than a step left, it might not reach a ledger.
  return Array.from({ length: STEPS }, (_, index) => next + (STEPS - index) * step) as [
    number,
    number,
    ...number[],
  ];
}

/** Not the newest bound, which a replica with a slower clock would not know yet. */
export const prepareSweep = (
  engine: Engine,
  payout: Payout,
  to: Party,
  lacking: Lacking,
): Promise<Prepared> => build(engine, payout, to, lacking, timeBounds(engine)[1]);

/** The fewest of the signatures that carry the destination's authority, since the network refuses a spare one. */
function neededSignatures(
  { hash, signatures }: Signed,
  address: string,
  account: LedgerAccount | null,
): string[] {
  const unused = new Set(
    (account?.signers ?? [{ key: address, weight: 1 }]).filter(
      ({ key, weight }) => key.startsWith('G') && weight > 0,
    ),
  );
  const needed: string[] = [];
  let missing = Math.max(1, account?.thresholds.medium ?? 1);
  for (const signature of signatures) {
    const signer = [...unused].find(({ key }) =>
      isSignedBy(StrKey.decodeEd25519PublicKey(key), Buffer.from(hash, 'hex'), signature),
    );
    if (!signer) continue;
    unused.delete(signer);
    needed.push(signature.toXdr('base64'));
    missing -= signer.weight;
    if (missing <= 0 && needed.length + OWN_SIGNATURES <= MAX_SIGNATURES) return needed;
  }
  throw invalidField('signedTransaction', "lacks the destination's signature, or enough of its signers'");
}

/** The prepared sweep that the recipient has signed, with those signatures. */
export async function checkSigned(
  engine: Engine,
  payout: Payout,
  to: Party,
  lacking: Lacking,
  signedXdr: string,
): Promise<Prepared> {
  const signed = readSigned(engine.passphrase, signedXdr);
  if (!signed)
    throw invalidField('signedTransaction', 'must be the prepared transaction, as a base64 XDR envelope');
  if (!timeBounds(engine).includes(signed.until)) throw prepareAgain('has run out of time');
  const prepared = await build(engine, payout, to, lacking, signed.until);
  if (prepared.hash !== signed.hash) throw prepareAgain('is not the one that this claim needs now');
  prepared.plan.cosigning.signatures = neededSignatures(signed, accountOf(to.address), prepared.destination);
  return prepared;
}

/** Under the payout's lock: takes the reserves from the budget, for a transaction that has never been sent. */
export async function commitToSponsor(
  engine: Engine,
  trx: Transaction,
  payout: Payout,
  { plan, hash }: Prepared,
  found: NotReady,
): Promise<void> {
  if ((await query(trx, 'SELECT FROM envelopes WHERE inner_hash = :hash', { hash })).length > 0)
    throw prepareAgain('has been tried already');
  if (!(await sponsor(engine, trx, payout, reservesOf(plan.cosigning))))
    throw notSponsored(engine, payout, found);
}
