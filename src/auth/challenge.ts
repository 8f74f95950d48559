import { randomBytes } from 'node:crypto';
import { encodeMuxedAccountToAddress, Operation, xdr } from '../common/stellar.js';
import { hintOf, isSignedBy, type Signer } from '../common/signer.js';
import { envelopeOf, hashOfTransaction } from '../ledger/transactions.js';
import { invalidChallenge } from './refusals.js';

const LIFETIME_SECONDS = 900;
/** A challenge may come back to a replica whose clock is behind that of the one that made it. */
const CLOCK_SKEW_SECONDS = 60;
const NONCE_BYTES = 48;
const BASE_FEE = 100;

export interface ChallengeSettings {
  signingKey: Signer;
  networkPassphrase: string;
  /** The first is the default. */
  homeDomains: string[];
  webAuthDomain: string;
}

/** What a challenge asks the client to prove. */
export interface ChallengeTerms {
  account: string;
  memo: string | null;
  homeDomain: string;
  clientDomain: { name: string; signingKey: string } | null;
}

export interface ReturnedChallenge extends ChallengeTerms {
  hash: Buffer;
  expiresAt: Date;
  /** All but the server's own. */
  signatures: xdr.DecoratedSignature[];
}

export const authEntryName = (homeDomain: string): string => `${homeDomain} auth`;

/** The signed envelope, as base64. */
export function buildChallenge(settings: ChallengeSettings, terms: ChallengeTerms, now: Date): string {
  const { signingKey, webAuthDomain } = settings;
  const nonce = randomBytes(NONCE_BYTES).toString('base64');
  const operations = [
    Operation.manageData({ source: terms.account, name: authEntryName(terms.homeDomain), value: nonce }),
    Operation.manageData({ source: signingKey.address, name: 'web_auth_domain', value: webAuthDomain }),
  ];
  if (terms.clientDomain) {
    const { signingKey: source, name: value } = terms.clientDomain;
    operations.push(Operation.manageData({ source, name: 'client_domain', value }));
  }
  const minTime = BigInt(Math.floor(now.getTime() / 1000));
  const tx = new xdr.Transaction({
    sourceAccount: xdr.MuxedAccount.keyTypeEd25519(signingKey.publicKey),
    fee: BASE_FEE * operations.length,
    seqNum: 0n,
    cond: xdr.Preconditions.precondTime(
      new xdr.TimeBounds({ minTime, maxTime: minTime + BigInt(LIFETIME_SECONDS) }),
    ),
    memo: terms.memo === null ? xdr.Memo.memoNone() : xdr.Memo.memoId(BigInt(terms.memo)),
    operations,
    ext: xdr.TransactionExt.v0(),
  });
  const signature = new xdr.DecoratedSignature({
    hint: hintOf(signingKey.publicKey),
    signature: signingKey.sign(hashOfTransaction(settings.networkPassphrase, tx)),
  });
  return envelopeOf(tx, [signature]);
}

/** Accepts only a current challenge of this server's. The client's signatures are not yet checked. */
export function readChallenge(settings: ChallengeSettings, base64: string, now: Date): ReturnedChallenge {
  const { tx, signatures } = decodeEnvelope(base64);
  const hash = hashOfTransaction(settings.networkPassphrase, tx);
  const ours = signatures.find((signature) => isSignedBy(settings.signingKey.publicKey, hash, signature));
  if (!ours) {
    throw invalidChallenge("lacks this server's signature: it was changed, or is another server's challenge");
  }
  return {
    ...readTerms(settings, tx),
    hash,
    expiresAt: checkTimeBounds(tx, now),
    signatures: signatures.filter((signature) => signature !== ours),
  };
}

function decodeEnvelope(base64: string): xdr.TransactionV1Envelope {
  let envelope: xdr.TransactionEnvelope;
  try {
    envelope = xdr.TransactionEnvelope.fromXdr(base64, 'base64');
  } catch {
    throw invalidChallenge('is not a transaction envelope in base64 XDR');
  }
  if (envelope.type !== 'envelopeTypeTx') {
    throw invalidChallenge("must be the challenge's own envelope, not a fee bump or a version 0 envelope");
  }
  return envelope.v1;
}

/** The same key may sign other transactions, or challenges for another service, so the shape is checked. */
function readTerms(settings: ChallengeSettings, tx: xdr.Transaction): ChallengeTerms {
  const server = settings.signingKey.address;
  if (tx.seqNum !== 0n || encodeMuxedAccountToAddress(tx.sourceAccount) !== server) {
    throw invalidChallenge("must have this server's account as its source, and sequence number 0");
  }
  const [first, ...others] = tx.operations.map(readDataEntry);
  const homeDomain = settings.homeDomains.find((domain) => authEntryName(domain) === first?.name);
  if (!first || homeDomain === undefined) throw invalidChallenge('is not for a home domain of this server');
  if (others.find((entry) => entry.name === 'web_auth_domain')?.value !== settings.webAuthDomain) {
    throw invalidChallenge(`must have the web_auth_domain ${settings.webAuthDomain}`);
  }
  if (others.some((entry) => entry.name !== 'client_domain' && entry.source !== server)) {
    throw invalidChallenge("has a further operation whose source is not this server's account");
  }
  if (tx.memo.type !== 'memoNone' && (tx.memo.type !== 'memoId' || first.source.startsWith('M'))) {
    throw invalidChallenge('may have only a memo of type id, and none with a muxed account');
  }
  const clientDomain = others.find((entry) => entry.name === 'client_domain');
  return {
    account: first.source,
    memo: tx.memo.type === 'memoId' ? tx.memo.id.toString() : null,
    homeDomain,
    clientDomain: clientDomain ? { name: clientDomain.value, signingKey: clientDomain.source } : null,
  };
}

function readDataEntry({ body, sourceAccount }: xdr.Operation): Record<'source' | 'name' | 'value', string> {
  if (body.type !== 'manageData' || !sourceAccount || !body.value.dataValue) {
    throw invalidChallenge('may hold only manage_data operations, each with a source and a value');
  }
  return {
    source: encodeMuxedAccountToAddress(sourceAccount),
    name: body.value.dataName.toString(),
    value: Buffer.from(body.value.dataValue.value).toString(),
  };
}

/** Returns the expiry. */
function checkTimeBounds({ cond }: xdr.Transaction, now: Date): Date {
  if (cond.type !== 'precondTime') throw invalidChallenge('must have time bounds');
  const seconds = Math.floor(now.getTime() / 1000);
  const { minTime, maxTime } = cond.timeBounds;
  if (seconds > maxTime) throw invalidChallenge('has expired; ask for a new challenge');
  if (seconds + CLOCK_SKEW_SECONDS < minTime) throw invalidChallenge('is not valid yet');
  return new Date(Number(maxTime) * 1000);
}
