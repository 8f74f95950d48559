/** A wallet's side of SEP-10 and SEP-24. */
import assert from 'node:assert/strict';
import { Networks } from '@stellar/stellar-sdk';
import { sha256 } from '../../dist/src/common/hashing.js';
import { Signer } from '../../dist/src/common/signer.js';
import { eventually } from '../../test/support/processes.js';
import { call } from '../../test/support/world.js';
import { ask } from './load.js';

const NETWORK_ID = sha256(Networks.TESTNET);
const COUNT_BYTES = 4;
/** A hint, a length and the signature itself. */
const SIGNATURE_BYTES = 4 + 4 + 64;
const uint32 = (value) => Buffer.from([0, 0, 0, value]);

/** A wallet that exists on the ledger and trusts USDC. */
export const newWallet = async (world) => Signer.fromSecret((await world.stellar.wallet()).secret());

/**
 * Appends a signature to the bytes of an envelope that has one. Through the SDK, the client would spend more on
 * a login than the server does.
 */
function countersign(challenge, signer) {
  const envelope = Buffer.from(challenge, 'base64');
  const transaction = envelope.subarray(0, -COUNT_BYTES - SIGNATURE_BYTES);
  const signature = signer.sign(sha256(Buffer.concat([NETWORK_ID, transaction])));
  const theirs = envelope.subarray(-SIGNATURE_BYTES);
  const ours = [signer.publicKey.subarray(-4), uint32(signature.length), signature];
  return Buffer.concat([transaction, uint32(2), theirs, ...ours]).toString('base64');
}

/** Resolves with the headers of a logged-in request. */
export async function logIn(url, signer) {
  const { transaction } = await ask(`${url}/auth?account=${signer.address}`);
  const { token } = await ask(`${url}/auth`, { body: { transaction: countersign(transaction, signer) } });
  assert(token, 'The login gave no token.');
  return { Authorization: `Bearer ${token}` };
}

export const readTransaction = async (url, headers, id) =>
  (await ask(`${url}/sep24/transaction?id=${id}`, { headers })).transaction;

/** Redeems a new link as a SEP-24 deposit, and resolves with the transaction's id once it is completed. */
export async function completeDeposit(world, headers) {
  const { claimCode } = await world.send();
  const { id, url } = await ask(`${world.url}/sep24/transactions/deposit/interactive`, {
    headers,
    body: { asset_code: 'USDC', funding_method: 'claim_link', claim_code: claimCode },
  });
  const page = await call(url);
  await call(page.url, { body: new URLSearchParams({ step: 'choose' }) });
  let last;
  await eventually(
    async () => (last = await readTransaction(world.url, headers, id)).status === 'completed',
    () => `the deposit to complete; it is ${JSON.stringify(last)}`,
  );
  return id;
}
