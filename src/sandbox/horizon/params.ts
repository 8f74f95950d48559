import type { Request } from 'express';
import { MAX_STROOPS } from '../../common/amount.js';
import { type Asset, isValidAsset, NATIVE } from '../core/assets.js';
import { type AccountId, parseAddress } from '../core/keys.js';
import { invalidField } from './problems.js';

const MAX_LEDGER_SEQUENCE = 2n ** 32n - 1n;

/** A parameter from the path or else the query. As in Horizon, an empty one counts as absent. */
export function param(request: Request, name: string): string {
  const found = request.params[name] ?? request.query[name];
  const value = Array.isArray(found) ? found[0] : found;
  return typeof value === 'string' ? value : '';
}

export function parseInteger(text: string, max = MAX_STROOPS): bigint | undefined {
  return /^\d{1,19}$/.test(text) && BigInt(text) <= max ? BigInt(text) : undefined;
}

export function accountParam(request: Request, name: string): AccountId {
  return (
    parseAddress(param(request, name)) ??
    invalidField(name, 'must be an account address: G and 55 more characters')
  );
}

export function balanceParam(request: Request, name: string): string {
  const id = param(request, name);
  return isBalanceId(id) ? id : invalidField(name, 'must be a claimable balance id: 72 hexadecimal digits');
}

export function hashParam(request: Request): string {
  const hash = param(request, 'tx_id');
  return /^[\da-f]{64}$/.test(hash) ? hash : invalidField('tx_id', 'must be 64 lowercase hexadecimal digits');
}

export function ledgerParam(request: Request): number {
  const sequence = parseInteger(param(request, 'ledger_id'), MAX_LEDGER_SEQUENCE);
  return sequence ? Number(sequence) : invalidField('ledger_id', 'must be a whole number above 0');
}

export function booleanParam(request: Request, name: string): boolean {
  const value = param(request, name);
  if (/^(1|t|true|on)$/i.test(value)) return true;
  return /^(0|f|false|)$/i.test(value) ? false : invalidField(name, 'must be true or false');
}

export function joinsTransactions(request: Request): boolean {
  const join = param(request, 'join');
  if (join && join !== 'transactions') invalidField('join', 'must be "transactions"');
  return join !== '';
}

export function assetParam(request: Request): Asset {
  const text = param(request, 'asset');
  if (text === 'native') return NATIVE;
  const [, code = '', address = ''] = /^([^:]*):(.*)$/.exec(text) ?? [];
  const issuer = parseAddress(address) ?? '';
  const asset: Asset = { type: code.length > 4 ? 'credit_alphanum12' : 'credit_alphanum4', code, issuer };
  return issuer && isValidAsset(asset) ? asset : invalidField('asset', 'must be "native" or CODE:ISSUER');
}

export const isBalanceId = (text: string): boolean => /^0{8}[\da-f]{64}$/i.test(text);
