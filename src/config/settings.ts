import { existsSync } from 'node:fs';
import { validateMnemonic } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { Networks, StrKey } from '@stellar/stellar-sdk/base';
import dotenv from 'dotenv';
import { z } from 'zod';
import { StartError } from '../common/errors.js';
import { flag, wholeNumber } from '../common/validation.js';
import { checkSettings, readTextFile } from './files.js';

export const MAX_EXPIRY_SECONDS = 30 * 86_400;
const DAY_MS = 86_400_000;

const NETWORKS: Record<Settings['STELLAR_NETWORK'], { passphrase?: string; horizonUrl?: string }> = {
  sandbox: { passphrase: Networks.TESTNET },
  testnet: { passphrase: Networks.TESTNET, horizonUrl: 'https://horizon-testnet.stellar.org' },
  public: { passphrase: Networks.PUBLIC, horizonUrl: 'https://horizon.stellar.org' },
  custom: {},
};

const httpUrl = z
  .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
  .transform((url) => url.replace(/\/+$/, ''));
const origin = httpUrl.refine(
  (url) => /^https?:\/\/[^/?#@]+$/i.test(url),
  'must have no path, query or user',
);
const encryptionKey = z.string().regex(/^[0-9a-f]{64}$/i, 'must be 32 bytes as 64 hex digits');
const secretKey = z
  .string()
  .refine((text) => StrKey.isValidEd25519SecretSeed(text), 'must be a secret key (S…)');
const longSecret = z.string().min(32);
const listOf = <Item extends z.ZodType<unknown, string>>(item: Item): z.ZodType<z.output<Item>[]> =>
  z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item) as z.ZodType<z.output<Item>[], string[]>);

/** Every setting. `.env.example` says what each one means. */
export const settingsSchema = z.object({
  HOST: z.string().default('127.0.0.1'),
  PORT: wholeNumber(0, 65_535).default(8000),
  PUBLIC_URL: origin.optional(),
  TRUSTED_PROXIES: wholeNumber(0, 10).default(0),
  DATA_DIR: z.string().default('.data'),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must start with postgres://')
    .optional(),
  CONFIG_FILE: z.string().optional(),
  STELLAR_TOML_FILE: z.string().optional(),
  LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),

  STELLAR_NETWORK: z.enum(['sandbox', 'testnet', 'public', 'custom']).default('sandbox'),
  STELLAR_NETWORK_PASSPHRASE: z.string().optional(),
  STELLAR_HORIZON_URL: httpUrl.optional(),
  STELLAR_FALLBACK_HORIZON_URL: httpUrl.optional(),
  SANDBOX_PORT: wholeNumber(0, 65_535).default(8001),
  SANDBOX_CLOSE_MS: wholeNumber(1, DAY_MS).default(1000),

  ENCRYPTION_KEY: encryptionKey.optional(),
  OLD_ENCRYPTION_KEYS: listOf(encryptionKey).default([]),
  OPERATOR_SECRET: secretKey.optional(),
  SIGNING_SECRET: secretKey.optional(),
  KEY_SEED: z
    .string()
    .refine(
      (phrase) => validateMnemonic(phrase, wordlist),
      'must be a BIP-39 phrase of 12 to 24 English words',
    )
    .optional(),

  EXPIRY_CHECK_INTERVAL_MS: wholeNumber(10, DAY_MS).default(300_000),
  INITIALIZING_TIMEOUT_MS: wholeNumber(1, 30 * DAY_MS).default(600_000),
  INITIALIZING_CLEANUP_INTERVAL_MS: wholeNumber(10, DAY_MS).default(900_000),
  MIN_EXPIRY_SECONDS: wholeNumber(1, MAX_EXPIRY_SECONDS).default(3600),
  MAX_OPS_PER_LEDGER: wholeNumber(20, 10_000).default(500),
  ENVELOPE_TTL_SECONDS: wholeNumber(1, 3600).default(60),
  MAX_FEE_STROOPS: wholeNumber(100, 10_000_000).default(100_000),

  RATE_LIMITS: z.enum(['on', 'off']).default('on'),
  ALLOW_PRIVATE_URLS: flag.default(false),
  SEP10_WEB_AUTH_DOMAIN: z.string().optional(),
  SEP10_HOME_DOMAINS: listOf(z.string()).default([]),
  SEP6_LEGACY_KYC: flag.default(false),

  PLATFORM_API_KEY: longSecret.optional(),
  BUSINESS_SERVER_URL: httpUrl.optional(),
  BUSINESS_SERVER_KEY: z.string().optional(),
  ALLOW_AUTO_ACCEPT_KYC: flag.default(false),
});

export type Settings = z.output<typeof settingsSchema> & { STELLAR_NETWORK_PASSPHRASE: string };
export type Environment = Record<string, string | undefined>;

/** The sandbox and testnet have a friendbot, so the server sets up a demo there. */
export const isDemoNetwork = ({ STELLAR_NETWORK }: Settings): boolean =>
  STELLAR_NETWORK === 'sandbox' || STELLAR_NETWORK === 'testnet';

export function parseSettings(environment: Environment): Settings {
  const given = Object.entries(environment).flatMap(([name, value]) =>
    value?.trim() ? [[name, value.trim()]] : [],
  );
  const settings = checkSettings(settingsSchema, Object.fromEntries(given), 'Invalid settings');
  const { STELLAR_NETWORK: name } = settings;
  const network = NETWORKS[name];
  const passphrase = settings.STELLAR_NETWORK_PASSPHRASE ?? network.passphrase;
  const horizonUrl = settings.STELLAR_HORIZON_URL ?? network.horizonUrl;

  if (passphrase === undefined)
    throw new StartError('STELLAR_NETWORK_PASSPHRASE is required on a custom network.');
  if (name !== 'custom' && passphrase !== network.passphrase) {
    throw new StartError(
      `STELLAR_NETWORK_PASSPHRASE is not that of ${name}; set STELLAR_NETWORK=custom to use it.`,
    );
  }
  if (name === 'custom' && passphrase === NETWORKS.public.passphrase) {
    throw new StartError("STELLAR_NETWORK_PASSPHRASE is the public network's; set STELLAR_NETWORK=public.");
  }
  if (name === 'custom' && !horizonUrl)
    throw new StartError('STELLAR_HORIZON_URL is required on a custom network.');
  return { ...settings, STELLAR_NETWORK_PASSPHRASE: passphrase, STELLAR_HORIZON_URL: horizonUrl };
}

/** dotenv skips a line that it cannot read, which would leave that setting at its default unnoticed. */
function readEnvFile(file: string): Environment {
  const values: Environment = {};
  readTextFile(file)
    .split('\n')
    .forEach((line, index) => {
      if (/^\s*(#|$)/.test(line)) return;
      const [entry] = Object.entries(dotenv.parse(line));
      const where = `${file}, line ${index + 1},`;
      if (!entry) throw new StartError(`${where} is not of the form NAME=value.`);
      const [name, value] = entry;
      if (name in values && values[name] !== value)
        throw new StartError(`${where} gives ${name} a second value.`);
      values[name] = value;
    });
  return values;
}

/** The environment wins over `.env`. */
export function loadSettings(environment: Environment, envFile = '.env'): Settings {
  return parseSettings({ ...(existsSync(envFile) && readEnvFile(envFile)), ...environment });
}
