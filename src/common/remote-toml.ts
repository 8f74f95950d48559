import toml from 'toml';
import { type GuardedHttp, GuardedHttpError, type GuardedResponse } from './guarded-http.js';

/** Its message reads on from the domain's name. */
export class RemoteTomlError extends Error {}

/** A host name, perhaps with a port. */
export const isDomain = (text: string): boolean => /^[a-z\d]([a-z\d.-]*[a-z\d])?(:\d{1,5})?$/i.test(text);

/** Another domain's stellar.toml. `allowHttp` lets one under development serve it without TLS. */
export async function fetchStellarToml(
  http: GuardedHttp,
  domain: string,
  allowHttp: boolean,
): Promise<Record<string, unknown>> {
  if (!isDomain(domain)) throw new RemoteTomlError('must be a host name');
  const over = (scheme: string): Promise<GuardedResponse> =>
    http.request({ url: `${scheme}://${domain}/.well-known/stellar.toml` });
  const { status, body } = await (allowHttp ? over('https').catch(() => over('http')) : over('https')).catch(
    (error: unknown) => {
      throw error instanceof GuardedHttpError
        ? new RemoteTomlError(`has no stellar.toml that can be fetched: ${error.message}`)
        : error;
    },
  );
  if (status !== 200) throw new RemoteTomlError(`answered ${status} for its stellar.toml`);
  try {
    return toml.parse(new TextDecoder().decode(body), { bigint: true }) as Record<string, unknown>;
  } catch {
    throw new RemoteTomlError('has a stellar.toml that is not valid TOML');
  }
}
