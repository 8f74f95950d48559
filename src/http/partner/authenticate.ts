import type { Request } from 'express';
import { Refusal } from '../../common/errors.js';
import type { Database } from '../../database/connection.js';
import { type Partner, partnerOfKey } from '../../partners/partners.js';
import { bearerToken } from '../input.js';

export const apiKeyOf = (req: Request): string | undefined => req.get('X-API-Key') ?? bearerToken(req);

export async function authenticate(db: Database, req: Request): Promise<Partner> {
  const key = apiKeyOf(req);
  if (key === undefined) {
    throw new Refusal(
      'unauthorized',
      'API_KEY_REQUIRED',
      'an API key is required, as X-API-Key or Authorization: Bearer',
    );
  }
  const partner = await partnerOfKey(db, key);
  if (!partner) throw new Refusal('unauthorized', 'API_KEY_INVALID', 'the API key is not valid');
  return partner;
}
