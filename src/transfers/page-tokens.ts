import { addSeconds, unixSeconds } from '../common/clock.js';
import { hmac, isSameSecret } from '../common/hashing.js';
import type { Engine } from '../payouts/engine.js';

/** `entry` opens the interactive flow once. `owner` may act and sees the claim link. `watcher` does not. */
export type PageScope = 'entry' | 'owner' | 'watcher';

/** A watcher's token travels in callbacks, which may be retried for a long time. */
const LIFETIME_SECONDS = { owner: 1800, watcher: 86_400 };

type TokenDeps = Pick<Engine, 'keys' | 'clock' | 'publicUrl'>;

const signed = ({ keys }: TokenDeps, claims: string): string =>
  `${claims}.${hmac(keys.tokenSecret('transfer page'), claims).toString('base64url')}`;

export const pageToken = (deps: TokenDeps, id: string, scope: PageScope, seconds: number): string =>
  signed(deps, `${id}.${scope}.${unixSeconds(addSeconds(deps.clock.now(), seconds))}`);

export const pagePath = (deps: TokenDeps, id: string, scope: 'owner' | 'watcher'): string =>
  `/transfer?token=${pageToken(deps, id, scope, LIFETIME_SECONDS[scope])}`;

export function readPageToken(deps: TokenDeps, token: string): { id: string; scope: PageScope } | undefined {
  const [id = '', scope = '', expiry = ''] = token.split('.');
  const isGood =
    isSameSecret(token, signed(deps, `${id}.${scope}.${expiry}`)) &&
    Number(expiry) >= unixSeconds(deps.clock.now());
  return isGood ? { id, scope: scope as PageScope } : undefined;
}
