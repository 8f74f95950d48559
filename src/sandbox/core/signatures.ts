import type { xdr } from '../../common/stellar.js';
import { verifySignature } from '../../common/signer.js';
import { fromHex, masterKey, type SignerKey, toHex } from './keys.js';
import { sha256 } from './network.js';
import type { Account } from './state.js';

export interface WeightedSigner {
  readonly key: SignerKey;
  readonly weight: number;
}

/** The order in which stellar-core counts signers. It decides which signatures end up unused. */
const SIGNING_ORDER = ['sha256_hash', 'ed25519_public_key', 'ed25519_signed_payload'] as const;

/** The last four bytes of the key, mixed with those of the payload if there is one. */
function hintOf({ key, payload }: SignerKey): number {
  const payloadHint = payload ? parseInt(payload.slice(-8).padEnd(8, '0'), 16) : 0;
  return parseInt(key.slice(-8), 16) ^ payloadHint;
}

/** The signatures over one hash. An envelope is checked several times, but each is verified only once. */
export class Signatures {
  readonly values: readonly Uint8Array[];
  readonly hints: readonly number[];
  readonly #verdicts = new Map<string, boolean>();
  #knownMismatches: readonly string[] | undefined;

  constructor(
    readonly hash: Buffer,
    signatures: readonly xdr.DecoratedSignature[],
  ) {
    this.values = signatures.map(({ signature }) => signature.value);
    this.hints = signatures.map(({ hint }) => hint.value.reduce((sum, byte) => (sum << 8) | byte, 0));
  }

  /** The pairs of signature and signer whose hints matched though the signature did not. Nearly always none. */
  mismatches(): string[] {
    return [...this.#verdicts].filter(([, valid]) => !valid).map(([pair]) => pair);
  }

  /** Takes the verdicts of an earlier run, so that history replays exactly and with no cryptography. */
  assumeValidExcept(mismatches: readonly string[]): void {
    this.#knownMismatches = mismatches;
  }

  isBy(index: number, signer: SignerKey): boolean {
    const pair = `${index}:${signer.type}:${signer.key}${signer.payload ?? ''}`;
    if (this.#knownMismatches) return !this.#knownMismatches.includes(pair);
    let valid = this.#verdicts.get(pair);
    if (valid === undefined) this.#verdicts.set(pair, (valid = this.#verify(index, signer)));
    return valid;
  }

  #verify(index: number, { type, key, payload }: SignerKey): boolean {
    const signature = this.values[index];
    if (!signature) return false;
    if (type === 'sha256_hash') return toHex(sha256(signature)) === key;
    return verifySignature(fromHex(key), payload === undefined ? this.hash : fromHex(payload), signature);
  }
}

/** One pass over a transaction's signatures, which remembers the ones that were needed. */
export class SignatureCheck {
  readonly #used = new Set<number>();
  /** The highest weight that each account has been found to reach. */
  readonly #reached = new Map<Account, number>();

  constructor(private readonly signatures: Signatures) {}

  satisfiesAccount(account: Account, threshold: 'low' | 'medium' | 'high'): boolean {
    const needed = account[threshold];
    // A lower weight is reached with the first of the same signatures, so it would use no new one.
    if ((this.#reached.get(account) ?? -1) >= needed) return true;
    const master = account.masterWeight ? [{ key: masterKey(account.id), weight: account.masterWeight }] : [];
    const satisfied = this.satisfies([...master, ...account.signers], needed);
    if (satisfied) this.#reached.set(account, needed);
    return satisfied;
  }

  /** Stops as soon as the weight is reached. Even a weight of zero takes one signer. */
  satisfies(signers: readonly WeightedSigner[], neededWeight: number): boolean {
    let total = 0;
    for (const { key, weight } of signers) {
      if (key.type !== 'preauth_tx' || key.key !== toHex(this.signatures.hash)) continue;
      if ((total += weight) >= neededWeight) return true;
    }
    for (const type of SIGNING_ORDER) {
      const waiting = signers.filter(({ key }) => key.type === type);
      const hints = waiting.map(({ key }) => hintOf(key));
      for (let index = 0; index < this.signatures.hints.length && waiting.length > 0; index++) {
        const hint = this.signatures.hints[index];
        const at = waiting.findIndex(({ key }, i) => hints[i] === hint && this.signatures.isBy(index, key));
        if (at < 0) continue;
        this.#used.add(index);
        hints.splice(at, 1);
        if ((total += waiting.splice(at, 1)[0]?.weight ?? 0) >= neededWeight) return true;
      }
    }
    return false;
  }

  allUsed(): boolean {
    return this.#used.size === this.signatures.hints.length;
  }
}
