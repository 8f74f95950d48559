import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { generateMnemonic, mnemonicToSeedSync } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import dotenv from 'dotenv';
import { HDKey } from 'micro-key-producer/slip10.js';
import { type Cipher, createCipher } from '../common/encryption.js';
import { StartError } from '../common/errors.js';
import { hmac } from '../common/hashing.js';
import { Signer } from '../common/signer.js';
import { checkSettings, readTextFile } from './files.js';
import { type Settings, settingsSchema } from './settings.js';

const secretsSchema = settingsSchema
  .pick({ ENCRYPTION_KEY: true, OPERATOR_SECRET: true, SIGNING_SECRET: true, KEY_SEED: true })
  .required();
type Secrets = ReturnType<typeof secretsSchema.parse>;
const SECRET_NAMES = secretsSchema.keyof().options;

export interface Keys {
  cipher: Cipher;
  /** Lends reserves, pays fees and holds the inventory. */
  operator: Signer;
  /** stellar.toml's `SIGNING_KEY`. */
  signing: Signer;
  /** The SEP-5 key `m/44'/148'/index'` of the seed. */
  channel(index: number): Signer;
  /** The key of the payout with this number. */
  ephemeral(index: bigint): Signer;
  /** 32 bytes that follow from the seed and the purpose alone. */
  fromSeed(purpose: string): Buffer;
  /** The secret that signs one kind of short-lived token. */
  tokenSecret(purpose: string): Buffer;
}

function generatedSecrets(dataDir: string): Secrets {
  const file = path.join(dataDir, 'keys.env');
  if (!existsSync(file)) {
    const fresh: Secrets = {
      ENCRYPTION_KEY: randomBytes(32).toString('hex'),
      OPERATOR_SECRET: Signer.random().secret(),
      SIGNING_SECRET: Signer.random().secret(),
      KEY_SEED: generateMnemonic(wordlist, 256),
    };
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    const draft = `${file}.${randomBytes(6).toString('hex')}`;
    writeFileSync(draft, SECRET_NAMES.map((name) => `${name}="${fresh[name]}"\n`).join(''), {
      mode: 0o600,
      flush: true,
    });
    try {
      // Unlike a rename, a link never replaces the keys that another process has just written.
      linkSync(draft, file);
    } catch (error) {
      if (!existsSync(file)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return checkSettings(secretsSchema, dotenv.parse(readTextFile(file)), `Invalid keys in ${file}`);
}

/** The keys of the settings. Off the public network, missing ones are generated into the data folder. */
export function loadKeys(settings: Settings): Keys {
  const missing = SECRET_NAMES.filter((name) => settings[name] === undefined);
  if (missing.length > 0 && settings.STELLAR_NETWORK === 'public') {
    throw new StartError(`On the public network no key is generated. Set ${missing.join(', ')}.`);
  }
  const secret = (name: keyof Secrets): string => settings[name] ?? generatedSecrets(settings.DATA_DIR)[name];
  const fromHex = (key: string): Buffer => Buffer.from(key, 'hex');

  const signingSecret = secret('SIGNING_SECRET');
  const seed = mnemonicToSeedSync(secret('KEY_SEED'));
  const stellarRoot = HDKey.fromMasterSeed(seed).derive("m/44'/148'");
  const fromSeed = (purpose: string): Buffer => hmac(seed, `bridgelet ${purpose}`);
  return {
    cipher: createCipher(fromHex(secret('ENCRYPTION_KEY')), settings.OLD_ENCRYPTION_KEYS.map(fromHex)),
    operator: Signer.fromSecret(secret('OPERATOR_SECRET')),
    signing: Signer.fromSecret(signingSecret),
    channel: (index) => new Signer(stellarRoot.derive(`m/${index}'`).privateKey),
    ephemeral: (index) => new Signer(fromSeed(`payout ${index.toString()}`)),
    fromSeed,
    tokenSecret: (purpose) => hmac(signingSecret, `bridgelet token ${purpose}`),
  };
}
