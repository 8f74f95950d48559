import { stringify } from 'smol-toml';
import { z } from 'zod';
import { codeOf, issuerOf, NATIVE, sepCodeOf } from '../common/assets.js';
import { StartError } from '../common/errors.js';
import { wholeNumber } from '../common/validation.js';
import type { AssetConfig } from './assets.js';
import { readTomlFile } from './files.js';

const SEP1_VERSION = '2.7.0';
const MAX_BYTES = 100_000;

const schema = z.looseObject({
  ACCOUNTS: z.array(z.string()).default([]),
  DOCUMENTATION: z.looseObject({ ORG_NAME: z.string().trim().min(1) }),
  CURRENCIES: z
    .array(
      z.looseObject({
        code: z.string().optional(),
        issuer: z.string().optional(),
        display_decimals: wholeNumber(0, 7).optional(),
      }),
    )
    .default([]),
});

export interface StellarToml {
  organisation: string;
  /** What the server serves. */
  text: string;
}

export interface ServerFacts {
  publicUrl: string;
  passphrase: string;
  signingKey: string;
  operator: string;
  assets: AssetConfig[];
  /** Those whose keys the server holds. */
  issuers: ReadonlyMap<string, unknown>;
  isLive: boolean;
}

/** The operator's public text, with the keys, endpoints and currencies that only the server knows for sure. */
export function loadStellarToml(file: string, facts: ServerFacts): StellarToml {
  const { ACCOUNTS, DOCUMENTATION, CURRENCIES, ...rest } = readTomlFile(file, schema);
  const { publicUrl } = facts;
  const described = new Set<object>();
  const currencies = facts.assets.map(({ asset, authorization }) => {
    const issuer = issuerOf(asset);
    const own = CURRENCIES.find(
      (entry) =>
        [sepCodeOf(asset), codeOf(asset)].some((code) => code.toUpperCase() === entry.code?.toUpperCase()) &&
        (entry.issuer ?? issuer) === issuer,
    );
    if (own) described.add(own);
    return {
      desc: asset === NATIVE ? "Stellar's own asset, the lumen." : codeOf(asset),
      status: facts.isLive ? 'live' : 'test',
      is_asset_anchored: false,
      anchor_asset_type: 'other',
      ...own,
      ...(authorization === 'regulated' &&
        facts.issuers.has(issuer ?? '') && { regulated: true, approval_server: `${publicUrl}/sep8` }),
      code: sepCodeOf(asset),
      issuer,
    };
  });
  const text = stringify({
    ...rest,
    VERSION: SEP1_VERSION,
    NETWORK_PASSPHRASE: facts.passphrase,
    SIGNING_KEY: facts.signingKey,
    ACCOUNTS: [...new Set([facts.operator, ...ACCOUNTS])],
    WEB_AUTH_ENDPOINT: `${publicUrl}/auth`,
    TRANSFER_SERVER: `${publicUrl}/sep6`,
    KYC_SERVER: `${publicUrl}/sep12`,
    TRANSFER_SERVER_SEP0024: `${publicUrl}/sep24`,
    DIRECT_PAYMENT_SERVER: `${publicUrl}/sep31`,
    ANCHOR_QUOTE_SERVER: `${publicUrl}/sep38`,
    DOCUMENTATION,
    // An entry with neither an issuer nor a configured asset would name nothing.
    CURRENCIES: [
      ...currencies,
      ...CURRENCIES.filter(
        (entry) => !described.has(entry) && (entry.issuer ?? entry.toml ?? entry.contract),
      ),
    ],
  });
  if (Buffer.byteLength(text) > MAX_BYTES)
    throw new StartError(`${file} is over the 100 KB that wallets accept.`);
  return { organisation: DOCUMENTATION.ORG_NAME, text };
}
