import { isAccountId } from '../common/addresses.js';
import { invalidField } from '../common/errors.js';
import type { GuardedHttp } from '../common/guarded-http.js';
import { fetchStellarToml, isDomain, RemoteTomlError } from '../common/remote-toml.js';

const CACHE_MS = 60_000;
const CACHE_SIZE = 1_000;
/** The most that a manage_data value holds. */
const MAX_LENGTH = 64;

interface ClientDomainDeps {
  http: GuardedHttp;
  clock: { now(): Date };
  /** Lets a wallet under development serve its stellar.toml without TLS. */
  allowHttpClientDomains: boolean;
}

/** Returns a function from a wallet's domain to the SIGNING_KEY in its stellar.toml. */
export function createSigningKeyLookup(deps: ClientDomainDeps): (domain: string) => Promise<string> {
  // Promises are kept, so that logins at the same moment share one request.
  const cache = new Map<string, { signingKey: Promise<string>; staleAt: number }>();

  return async (domain) => {
    if (domain.length > MAX_LENGTH || !isDomain(domain)) {
      throw invalidField('client_domain', `must be a host name of at most ${MAX_LENGTH} characters`);
    }
    const host = domain.toLowerCase();
    const now = deps.clock.now().getTime();
    const cached = cache.get(host);
    if (cached && now < cached.staleAt) return cached.signingKey;

    cache.delete(host);
    const [oldest] = cache.keys();
    if (oldest !== undefined && cache.size >= CACHE_SIZE) cache.delete(oldest);
    const signingKey = fetchSigningKey(deps, host);
    cache.set(host, { signingKey, staleAt: now + CACHE_MS });
    signingKey.catch(() => cache.delete(host));
    return signingKey;
  };
}

async function fetchSigningKey(
  { http, allowHttpClientDomains }: ClientDomainDeps,
  host: string,
): Promise<string> {
  const { SIGNING_KEY: key } = await fetchStellarToml(http, host, allowHttpClientDomains).catch(
    (error: unknown) => {
      throw error instanceof RemoteTomlError ? invalidField('client_domain', error.message) : error;
    },
  );
  if (typeof key === 'string' && isAccountId(key)) return key;
  throw invalidField('client_domain', 'has no valid SIGNING_KEY in its stellar.toml');
}
