import { StrKey, type xdr } from '../common/stellar.js';
import { isSignedBy } from '../common/signer.js';
import { invalidChallenge } from './refusals.js';

export interface AccountSigners {
  /** The master key among them. */
  signers: { key: string; weight: number }[];
  thresholds: { low: number; medium: number; high: number };
}

export interface SignatureCheck {
  hash: Uint8Array;
  /** All but one of the server's own. */
  signatures: xdr.DecoratedSignature[];
  account: AccountSigners;
  serverKey: string;
  clientDomainKey: string | undefined;
}

/** An account that does not exist yet answers to its master key alone. */
export function unfundedAccount(address: string): AccountSigners {
  return { signers: [{ key: address, weight: 1 }], thresholds: { low: 0, medium: 0, high: 0 } };
}

/** Requires the authority to move the account's funds, and refuses any unknown or repeated signature. */
export function checkSignatures(check: SignatureCheck): void {
  const { hash, signatures, account, serverKey, clientDomainKey } = check;
  const weights = new Map(
    account.signers
      .filter(({ key, weight }) => weight > 0 && key.startsWith('G'))
      .map(({ key, weight }) => [key, weight]),
  );
  // The server and a wallet's backend sign for whoever asks, so neither may vouch for the account.
  weights.set(serverKey, 0);
  if (clientDomainKey) weights.set(clientDomainKey, 0);

  const candidates = [...weights].map(([key, weight]) => ({
    key,
    weight,
    publicKey: StrKey.decodeEd25519PublicKey(key),
  }));
  const signedBy = new Set([serverKey]);
  let weight = 0;
  for (const signature of signatures) {
    const signer = candidates.find(({ publicKey }) => isSignedBy(publicKey, hash, signature));
    if (!signer) {
      throw invalidChallenge('has a signature that is for another network or not by a signer of the account');
    }
    if (signedBy.has(signer.key)) throw invalidChallenge(`is signed more than once by ${signer.key}`);
    signedBy.add(signer.key);
    weight += signer.weight;
  }

  if (clientDomainKey && !signedBy.has(clientDomainKey)) {
    throw invalidChallenge("is not signed by the client_domain's SIGNING_KEY");
  }
  if (weight === 0) {
    throw invalidChallenge(
      "is not signed by a signer of the account; the server's and the client_domain's keys do not count",
    );
  }
  const { medium } = account.thresholds;
  if (weight < medium) {
    throw invalidChallenge(
      `has signatures of weight ${weight}, below the account's medium threshold ${medium}`,
    );
  }
}
