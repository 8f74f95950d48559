import { Signer } from '../common/signer.js';
import type { Keys } from '../config/keys.js';
import { type Database, query } from '../database/connection.js';
import type { Payout } from './payout.js';

const payoutRow = (id: string): string => `payouts.secret:${id}`;
const fundingRow = (address: string): string => `funding_accounts.secret:${address}`;

export const sealKey = (keys: Keys, id: string, key: Signer): Buffer =>
  keys.cipher.encrypt(key.secret(), payoutRow(id));

export const keyOf = (keys: Keys, { id, secret }: Payout): Signer =>
  Signer.fromSecret(keys.cipher.decrypt(secret, payoutRow(id)).toString());

export const sealFundingKey = (keys: Keys, key: Signer): Buffer =>
  keys.cipher.encrypt(key.secret(), fundingRow(key.address));

/** Gives the key of each of these payouts' funders, decrypted when it is first asked for. */
export async function fundersOf(
  db: Database,
  keys: Keys,
  payouts: Payout[],
): Promise<(address: string) => Signer> {
  const addresses = [...new Set(payouts.flatMap(({ funder }) => funder ?? []))];
  const rows = await query<{ address: string; secret: Buffer }>(
    db,
    'SELECT address, secret FROM funding_accounts WHERE address = ANY(:addresses)',
    { addresses },
  );
  const signers = new Map([[keys.operator.address, keys.operator]]);
  return (address) => {
    let signer = signers.get(address);
    if (!signer) {
      const row = rows.find((each) => each.address === address);
      if (!row) throw new Error(`the server holds no key for ${address}`);
      signer = Signer.fromSecret(keys.cipher.decrypt(row.secret, fundingRow(address)).toString());
      signers.set(address, signer);
    }
    return signer;
  };
}
