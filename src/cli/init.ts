import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { type Command, Option } from 'commander';
import { stringify } from 'smol-toml';
import { StartError } from '../common/errors.js';
import { packageRoot } from '../common/package-root.js';
import { Signer } from '../common/signer.js';
import { envLines, writePrivateFile } from '../config/editing.js';
import { freshSecrets } from '../config/keys.js';
import { ENV_FILE, parseSettings, settingsSchema } from '../config/settings.js';
import { channelCount } from '../submitter/channels.js';

const FILES = [ENV_FILE, 'anchor.toml', 'stellar.toml'];
/** The account's own reserve, some trustlines, and fees. */
const BASE_LUMENS = 10;

interface Flags {
  network: string;
  name: string;
  publicUrl?: string;
  databaseUrl?: string;
  horizonUrl?: string;
  rpcUrl?: string;
  passphrase?: string;
}

function init(flags: Flags): void {
  const taken = FILES.filter((file) => existsSync(file));
  if (taken.length > 0)
    throw new StartError(
      `This folder has ${taken.join(', ')} already. Keys are never replaced: use an empty folder.`,
    );
  const secrets = freshSecrets();
  const token = (): string => randomBytes(32).toString('base64url');
  const wanted = {
    STELLAR_NETWORK: flags.network,
    STELLAR_NETWORK_PASSPHRASE: flags.passphrase,
    STELLAR_HORIZON_URL: flags.horizonUrl,
    STELLAR_RPC_URL: flags.rpcUrl,
    PUBLIC_URL: flags.publicUrl,
    DATABASE_URL: flags.databaseUrl,
    DEMO: 'false',
    ...secrets,
    PLATFORM_API_KEY: token(),
    METRICS_TOKEN: token(),
  };
  const values = Object.fromEntries(
    Object.entries(wanted).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
  const settings = parseSettings(values);
  if (flags.network === 'public' && !(flags.publicUrl?.startsWith('https://') && flags.databaseUrl))
    throw new StartError('The public network needs --public-url, with https, and --database-url.');

  writePrivateFile(
    ENV_FILE,
    `# Secrets: keep a copy somewhere safe, and never commit this file.\n${envLines(values)}`,
  );
  writeFileSync('anchor.toml', readFileSync(path.join(packageRoot, 'examples', 'starter.toml')));
  const about =
    "# Your anchor's public text (SEP-1). The server adds its keys, endpoints and currencies.\n\n";
  writeFileSync(
    'stellar.toml',
    about + stringify({ DOCUMENTATION: { ORG_NAME: flags.name, ORG_URL: settings.PUBLIC_URL } }),
  );

  const operator = Signer.fromSecret(secrets.OPERATOR_SECRET).address;
  const friendbot =
    flags.network === 'sandbox' || flags.network === 'testnet' ? ', for instance through friendbot' : '';
  console.log(`Wrote ${FILES.join(', ')}. Back up ${ENV_FILE} now: without its keys, waiting payouts cannot be moved.

1. Fund the operator account${friendbot}:
     ${operator}
   It needs ${channelCount(settings.MAX_OPS_PER_LEDGER) + BASE_LUMENS} XLM to start, and 1.5 XLM more for each payout that is open at the same time.
2. Name your assets in anchor.toml, or make one: bridgelet-anchor asset issue CODE --amount N
3. Add a partner: bridgelet-anchor partner add NAME
4. Check, and start: bridgelet-anchor doctor && bridgelet-anchor serve`);
}

export function register(program: Command): void {
  program
    .command('init')
    .description('write .env with new keys, anchor.toml and stellar.toml into this folder')
    .addOption(
      new Option('--network <name>', 'the Stellar network')
        .choices(settingsSchema.shape.STELLAR_NETWORK.unwrap().options)
        .default('testnet'),
    )
    .option('--name <name>', "your organisation's name, as recipients and wallets see it", 'My anchor')
    .option('--public-url <url>', 'where users reach the server')
    .option('--database-url <url>', 'a Postgres database; without one, the embedded Postgres')
    .option('--horizon-url <url>', "a Horizon other than the network's own")
    .addOption(
      new Option('--rpc-url <url>', 'a Stellar RPC server, to use in place of Horizon').conflicts(
        'horizonUrl',
      ),
    )
    .option('--passphrase <text>', "a custom network's passphrase")
    .action(init);
}
