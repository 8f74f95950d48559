import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { generateMnemonic, mnemonicToSeedSync } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import dotenv from 'dotenv';
import { HDKey } from 'micro-key-producer/slip10.js';
import { createCipher, idOfKey, type KeyRing } from '../common/encryption.js';
import { hmac } from '../common/hashing.js';
import { Signer } from '../common/signer.js';
import { checkSettings, readTextFile } from './files.js';
import { type Environment, type Settings, settingsSchema } from './settings.js';

const secretsSchema = settingsSchema
  .pick({ ENCRYPTION_KEY: true, OPERATOR_SECRET: true, SIGNING_SECRET: true, KEY_SEED: true })
  .required();
type Secrets = ReturnType<typeof secretsSchema.parse>;
export const SECRET_NAMES = secretsSchema.keyof().options;

export interface Keys {
  cipher: KeyRing;
  /** Of `ENCRYPTION_KEY`. Until a rotation has moved to it, the cipher writes with the database's own. */
  encryptionKeyId(): string;
  /** Takes in the encryption keys that the settings' files hold by now. */
  rereadEncryptionKeys(): void;
  /** Lends reserves, pays fees and holds the inventory. */
  operator: Signer;
  /** stellar.toml's `SIGNING_KEY`. */
  signing: Signer;
  /** By address: the issuers whose assets this server authorizes. */
  issuers: ReadonlyMap<string, Signer>;
  /** The SEP-5 key `m/44'/148'/index'` of the seed. */
  channel(index: number): Signer;
  /** The key of the payout with this number. */
  ephemeral(index: bigint): Signer;
  /** 32 bytes that follow from the seed and the purpose alone. */
  fromSeed(purpose: string): Buffer;
  /** The secret that signs one kind of short-lived token. */
  tokenSecret(purpose: string): Buffer;
}

export const freshSecrets = (): Secrets => ({
  ENCRYPTION_KEY: randomBytes(32).toString('hex'),
  OPERATOR_SECRET: Signer.random().secret(),
  SIGNING_SECRET: Signer.random().secret(),
  KEY_SEED: generateMnemonic(wordlist, 256),
});

export const generatedKeysFile = (dataDir: string): string => path.join(dataDir, 'keys.env');

export const generatedKeysIn = (dataDir: string): Environment =>
  existsSync(generatedKeysFile(dataDir)) ? dotenv.parse(readTextFile(generatedKeysFile(dataDir))) : {};

function generatedSecrets(dataDir: string): Secrets {
  const file = generatedKeysFile(dataDir);
  if (!existsSync(file)) {
    const fresh = freshSecrets();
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
  return checkSettings(secretsSchema, generatedKeysIn(dataDir), `Invalid keys in ${file}`);
}

const secretOf = (settings: Settings, name: keyof Secrets): string =>
  settings[name] ?? generatedSecrets(settings.DATA_DIR)[name];

function encryptionKeysOf(settings: Settings): { key: Buffer; older: Buffer[] } {
  const fromHex = (key: string): Buffer => Buffer.from(key, 'hex');
  const generated = settings.ENCRYPTION_KEY
    ? []
    : (generatedKeysIn(settings.DATA_DIR).OLD_ENCRYPTION_KEYS?.split(',') ?? []);
  return {
    key: fromHex(secretOf(settings, 'ENCRYPTION_KEY')),
    older: [...settings.OLD_ENCRYPTION_KEYS, ...generated].map(fromHex),
  };
}

/** The keys of the settings. Missing ones are generated into the data folder. */
export function loadKeys(settings: Settings, rereadSettings = (): Settings => settings): Keys {
  const secret = (name: keyof Secrets): string => secretOf(settings, name);
  let encryption = encryptionKeysOf(settings);
  const cipher = createCipher(encryption.key, encryption.older);
  const signingSecret = secret('SIGNING_SECRET');
  const seed = mnemonicToSeedSync(secret('KEY_SEED'));
  const stellarRoot = HDKey.fromMasterSeed(seed).derive("m/44'/148'");
  const fromSeed = (purpose: string): Buffer => hmac(seed, `bridgelet ${purpose}`);
  return {
    cipher,
    encryptionKeyId: () => idOfKey(encryption.key),
    rereadEncryptionKeys() {
      encryption = encryptionKeysOf(rereadSettings());
      cipher.add([encryption.key, ...encryption.older]);
    },
    operator: Signer.fromSecret(secret('OPERATOR_SECRET')),
    signing: Signer.fromSecret(signingSecret),
    issuers: new Map(
      settings.ISSUER_SECRETS.map((each) => Signer.fromSecret(each)).map((key) => [key.address, key]),
    ),
    channel: (index) => new Signer(stellarRoot.derive(`m/${index}'`).privateKey),
    ephemeral: (index) => new Signer(fromSeed(`payout ${index.toString()}`)),
    fromSeed,
    tokenSecret: (purpose) => hmac(signingSecret, `bridgelet token ${purpose}`),
  };
}
