import { randomUUID } from 'node:crypto';
import { sha256 } from '../common/hashing.js';
import type { Signer } from '../common/signer.js';
import { type Database, query, type Transaction } from '../database/connection.js';
import type { Engine } from '../payouts/engine.js';
import type { Owner, Payout } from '../payouts/payout.js';
import { sealFundingKey } from '../payouts/signers.js';

export const API_KEY_PREFIX = 'bk_';

export interface Partner {
  id: string;
  name: string;
  owner: Owner;
  /** Of the key that it came with. */
  keyId: string;
  /** Whether a batch must be started with another key than the one that uploaded it. */
  needsSecondKey: boolean;
  /** The accounts that the server may pay this partner's payouts from. */
  fundingAccounts: string[];
}

export const apiKeyFrom = (randomBytes: Buffer): string => API_KEY_PREFIX + randomBytes.toString('base64url');

export async function partnerOfKeyHash(db: Database, hash: Buffer): Promise<Partner | undefined> {
  const [partner] = await query<Partner>(
    db,
    `SELECT partners.id, name, concat('partner:', partners.id) AS owner, api_keys.id AS "keyId",
            needs_second_key AS "needsSecondKey",
            ARRAY(SELECT address FROM funding_accounts WHERE partner_id = partners.id) AS "fundingAccounts"
     FROM api_keys JOIN partners ON partners.id = partner_id WHERE hash = :hash AND revoked_at IS NULL`,
    { hash },
  );
  return partner;
}

/** A key is 256 random bits, so a plain hash is all that its storage needs. */
export const partnerOfKey = (db: Database, apiKey: string): Promise<Partner | undefined> =>
  partnerOfKeyHash(db, sha256(apiKey));

export interface NewPartner {
  name: string;
  apiKey: string;
  fundingKeys: Signer[];
}

export async function addPartner(
  { clock, keys }: Pick<Engine, 'clock' | 'keys'>,
  trx: Transaction,
  partner: NewPartner,
): Promise<void> {
  const partner_id = randomUUID();
  const created_at = clock.now();
  await trx('partners').insert({ id: partner_id, name: partner.name, created_at });
  await trx('api_keys').insert({ id: randomUUID(), partner_id, hash: sha256(partner.apiKey), created_at });
  for (const key of partner.fundingKeys) {
    await trx('funding_accounts').insert({
      address: key.address,
      partner_id,
      secret: sealFundingKey(keys, key),
    });
  }
}

/** The name that a link's recipient sees. A wallet has no name that the anchor could vouch for. */
export async function senderName(db: Database, { owner }: Pick<Payout, 'owner'>): Promise<string | null> {
  const [kind, id] = owner.split(':');
  if (kind !== 'partner') return null;
  return (
    (await query<{ name: string }>(db, 'SELECT name FROM partners WHERE id = :id', { id }))[0]?.name ?? null
  );
}
