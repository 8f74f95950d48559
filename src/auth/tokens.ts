import { subtle } from 'node:crypto';
import { errors, jwtVerify, SignJWT } from 'jose';
import { type Identity, identityOf } from './identity.js';
import { invalidToken } from './refusals.js';

const ALGORITHM = 'HS256';
/** Keeps any other kind of token from passing as a login, even if it were signed with the same secret. */
const AUDIENCE = 'sep10';

export interface TokenSettings {
  clock: { now(): Date };
  jwtSecret: Uint8Array;
  /** A URI, for the `iss` claim. */
  issuer: string;
  tokenSeconds: number;
}

export interface Tokens {
  issue(identity: Identity, challenge: { hash: Buffer; homeDomain: string }): Promise<string>;
  identify(jwt: string): Promise<Identity>;
}

export function createTokens({ clock, jwtSecret, issuer, tokenSeconds }: TokenSettings): Tokens {
  // Given the bytes, jose would import them again on every call.
  const key = subtle.importKey('raw', jwtSecret, { name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
    'verify',
  ]);

  return {
    async issue({ subject, clientDomain }, { hash, homeDomain }) {
      const now = Math.floor(clock.now().getTime() / 1000);
      return new SignJWT({ home_domain: homeDomain, client_domain: clientDomain ?? undefined })
        .setProtectedHeader({ alg: ALGORITHM, typ: 'JWT' })
        .setIssuer(issuer)
        .setAudience(AUDIENCE)
        .setSubject(subject)
        .setJti(hash.toString('hex'))
        .setIssuedAt(now)
        .setExpirationTime(now + tokenSeconds)
        .sign(await key);
    },

    async identify(jwt) {
      try {
        const { payload } = await jwtVerify<{ sub: string; client_domain?: string }>(jwt, await key, {
          algorithms: [ALGORITHM],
          issuer,
          audience: AUDIENCE,
          requiredClaims: ['sub', 'exp'],
          currentDate: clock.now(),
        });
        const [account, memo] = payload.sub.split(':') as [string, string?];
        return identityOf(account, memo ?? null, payload.client_domain ?? null);
      } catch (error) {
        if (!(error instanceof errors.JOSEError)) throw error;
        throw invalidToken(error instanceof errors.JWTExpired ? 'has expired' : 'is not valid');
      }
    },
  };
}
