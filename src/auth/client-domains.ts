import { StrKey } from '@stellar/stellar-sdk/base';
import toml from 'toml';
import { invalidField } from '../common/errors.js';
import { type GuardedHttp, GuardedHttpError, type GuardedResponse } from '../common/guarded-http.js';

const CACHE_MS = 60_000;
const CACHE_SIZE = 1_000;
/** The most that a manage_data value holds. */
const MAX_LENGTH = 64;
const HOST_AND_PORT = /^[a-z\d]([a-z\d.-]*[a-z\d])?(:\d{1,5})?$/i;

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
    if (domain.length > MAX_LENGTH || !HOST_AND_PORT.test(domain)) {
      throw invalidField('client_domain', `must be a host name of at most ${MAX_LENGTH} characters`);
    }
    const host = domain.toLowerCase();
    const now = deps.clock.now().getTime();
    const cached = cache.get(host);
    if (cached && now < cached.staleAt) return cached.signingKey;

    cache.delete(host);
    const [oldest] = cache.keys();
    if (oldest !== undefined && cache.size >= CACHE_SIZE) cache.delete(oldest);
    const signingKey = fetchStellarToml(deps, host).then(readSigningKey);
    cache.set(host, { signingKey, staleAt: now + CACHE_MS });
    signingKey.catch(() => cache.delete(host));
    return signingKey;
  };
}

async function fetchStellarToml(deps: ClientDomainDeps, host: string): Promise<GuardedResponse> {
  const over = (scheme: string): Promise<GuardedResponse> =>
    deps.http.request({ url: `${scheme}://${host}/.well-known/stellar.toml` });
  try {
    return await (deps.allowHttpClientDomains ? over('https').catch(() => over('http')) : over('https'));
  } catch (error) {
    if (!(error instanceof GuardedHttpError)) throw error;
    throw invalidField('client_domain', `has no stellar.toml that can be fetched: ${error.message}`);
  }
}

function readSigningKey({ status, body }: GuardedResponse): string {
  if (status !== 200) throw invalidField('client_domain', `answered ${status} for its stellar.toml`);
  let signingKey: unknown;
  try {
    const text = new TextDecoder().decode(body);
    signingKey = (toml.parse(text, { bigint: true }) as Record<string, unknown>).SIGNING_KEY;
  } catch {
    throw invalidField('client_domain', 'has a stellar.toml that is not valid TOML');
  }
  if (typeof signingKey !== 'string' || !StrKey.isValidEd25519PublicKey(signingKey)) {
    throw invalidField('client_domain', 'has no valid SIGNING_KEY in its stellar.toml');
  }
  return signingKey;
}
