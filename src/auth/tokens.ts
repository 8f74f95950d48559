import { createSigner, createVerifier, TokenError } from 'fast-jwt';
import { type Clock, unixSeconds } from '../common/clock.js';
import { type Identity, identityOf } from './identity.js';
import { invalidToken } from './refusals.js';

const ALGORITHM = 'HS256';
/** Keeps any other kind of token from passing as a login, even if it were signed with the same secret. */
const AUDIENCE = 'sep10';

export interface TokenSettings {
  clock: Clock;
  jwtSecret: Uint8Array;
  /** A URI, for the `iss` claim. */
  issuer: string;
  tokenSeconds: number;
}

export interface Tokens {
  issue(identity: Identity, challenge: { hash: Buffer; homeDomain: string }): string;
  identify(jwt: string): Identity;
}

export function createTokens({ clock, jwtSecret, issuer, tokenSeconds }: TokenSettings): Tokens {
  const key = Buffer.from(jwtSecret);
  const sign = createSigner({ key, algorithm: ALGORITHM, iss: issuer, aud: AUDIENCE });
  const verify = createVerifier({
    key,
    algorithms: [ALGORITHM],
    allowedIss: issuer,
    allowedAud: AUDIENCE,
    requiredClaims: ['sub', 'exp', 'iss', 'aud'],
    // It is checked against the anchor's own clock instead.
    ignoreExpiration: true,
  });

  function claimsOf(jwt: string): { sub: string; exp: number; client_domain?: string } {
    try {
      return verify(jwt) as ReturnType<typeof claimsOf>;
    } catch (error) {
      throw error instanceof TokenError ? invalidToken('is not valid') : error;
    }
  }

  return {
    issue({ subject, clientDomain }, { hash, homeDomain }) {
      const iat = unixSeconds(clock.now());
      return sign({
        sub: subject,
        jti: hash.toString('hex'),
        iat,
        exp: iat + tokenSeconds,
        home_domain: homeDomain,
        client_domain: clientDomain ?? undefined,
      });
    },

    identify(jwt) {
      const { sub, exp, client_domain = null } = claimsOf(jwt);
      if (exp <= unixSeconds(clock.now())) throw invalidToken('has expired');
      const [account, memo = null] = sub.split(':') as [string, string?];
      return identityOf(account, memo, client_domain);
    },
  };
}
