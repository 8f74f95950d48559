/** What keeps a demo's habits, and its data, away from real money. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { StartError } from '../common/errors.js';
import { packageRoot } from '../common/package-root.js';
import { type AnchorConfig, chooseFile } from './anchor-config.js';
import { readTextFile } from './files.js';
import { generatedKeysIn, SECRET_NAMES } from './keys.js';
import type { Settings } from './settings.js';

export const networkOf = (settings: Settings): string =>
  `${settings.STELLAR_NETWORK} (${settings.STELLAR_NETWORK_PASSPHRASE})`;

/** The first use of a data folder says which network it is for. */
export function claimDataFolder(settings: Settings): void {
  const file = path.join(settings.DATA_DIR, 'network');
  const owner = existsSync(file) ? readTextFile(file).trim() : '';
  if (owner === networkOf(settings)) return;
  if (owner)
    throw new StartError(`STELLAR_NETWORK is ${networkOf(settings)}, but DATA_DIR belongs to ${owner}.`);
  mkdirSync(settings.DATA_DIR, { recursive: true, mode: 0o700 });
  writeFileSync(file, `${networkOf(settings)}\n`);
}

const isPlainAndRemote = (url: string | undefined): boolean =>
  url !== undefined &&
  /^http:/i.test(url) &&
  !['localhost', '127.0.0.1', '[::1]'].includes(new URL(url).hostname);

function* publicFaults(settings: Settings, config: AnchorConfig | undefined): Generator<string> {
  const generated = generatedKeysIn(settings.DATA_DIR);
  for (const name of SECRET_NAMES) {
    if (settings[name] === undefined)
      yield `${name} is required: no key is generated. "bridgelet-anchor init" makes new ones`;
    else if (settings[name] === generated[name])
      yield `${name} is a key that was generated for a demo. Use a new one`;
  }
  if (!settings.DATABASE_URL)
    yield 'DATABASE_URL is required: the embedded database is for trying things out';
  if (!settings.PUBLIC_URL?.startsWith('https://')) yield 'PUBLIC_URL must be an https URL';
  for (const name of [
    'STELLAR_HORIZON_URL',
    'STELLAR_FALLBACK_HORIZON_URL',
    'STELLAR_RPC_URL',
    'STELLAR_FALLBACK_RPC_URL',
    'BUSINESS_SERVER_URL',
  ] as const) {
    if (isPlainAndRemote(settings[name])) yield `${name} must use https, unless it is on loopback`;
  }
  if (settings.RATE_LIMITS === 'off') yield 'RATE_LIMITS must be on';
  if (settings.ALLOW_PRIVATE_URLS) yield 'ALLOW_PRIVATE_URLS must be false';
  for (const [name, file] of [
    ['CONFIG_FILE', 'anchor.toml'],
    ['STELLAR_TOML_FILE', 'stellar.toml'],
  ] as const) {
    if (path.resolve(chooseFile(settings[name], file)) === path.join(packageRoot, file))
      yield `${name} must name a file of your own, not the demo's ${file}`;
  }
  if (config?.sep31.senders === 'any') yield 'sep31.senders must list the sending anchors, not "any"';
}

/** Call it before any key is loaded, and again with the config. */
export function checkFitForNetwork(settings: Settings, config?: AnchorConfig): void {
  const faults = settings.STELLAR_NETWORK === 'public' ? [...publicFaults(settings, config)] : [];
  if (faults.length > 0)
    throw new StartError(['On the public network:', ...faults.map((fault) => `  ${fault}.`)].join('\n'));
}
