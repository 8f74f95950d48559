import { isIssuer, isValidAsset, sameAsset } from '../assets.js';
import type { Operation } from '../operation.js';
import type { Failure, OperationResult } from '../results.js';
import type { State } from '../state.js';
import { accountBytes, assetBytes, int32, int64 } from '../xdr-bytes.js';
import { credit, debit } from './balances.js';
import { fail, malformedUnless, type Rules, SUCCESS } from './rules.js';

type PathPayment = Operation<'path_payment_strict_receive' | 'path_payment_strict_send'>;

export const payment: Rules<'payment'> = {
  threshold: () => 'medium',
  check: ({ amount, asset }) => malformedUnless(amount > 0n && isValidAsset(asset)),
  apply({ destination, asset, amount }, { state, source }) {
    if (destination.id === source.id && asset.type === 'native') return SUCCESS;
    // An asset can go back to its issuer even after the issuer's account is gone.
    if (!isIssuer(destination.id, asset) && !state.accounts.has(destination.id)) fail('op_no_destination');
    credit(state, destination.id, asset, amount);
    debit(state, source, asset, amount);
    return SUCCESS;
  },
};

function checkPath({ amount, bound, sendAsset, destAsset, path }: PathPayment): Failure | undefined {
  return malformedUnless(amount > 0n && bound > 0n && [sendAsset, destAsset, ...path].every(isValidAsset));
}

function requireDestination(state: State, { destination, sendAsset, destAsset, path }: PathPayment): void {
  const returnsToIssuer =
    path.length === 0 && sameAsset(sendAsset, destAsset) && isIssuer(destination.id, destAsset);
  if (!returnsToIssuer && !state.accounts.has(destination.id)) fail('op_no_destination');
}

/** There is no order book, so any step from one asset to another finds nothing. */
function requireOneAsset({ sendAsset, destAsset, path }: PathPayment): void {
  if (![sendAsset, ...path].every((asset) => sameAsset(asset, destAsset))) fail('op_too_few_offers');
}

function delivered({ destination, destAsset, amount }: PathPayment): OperationResult {
  const offersTaken = int32(0);
  const body = Buffer.concat([
    offersTaken,
    accountBytes(destination.id),
    assetBytes(destAsset),
    int64(amount),
  ]);
  return { code: 'op_success', body };
}

export const pathPaymentStrictReceive: Rules<'path_payment_strict_receive'> = {
  threshold: () => 'medium',
  check: checkPath,
  apply(operation, { state, source }) {
    requireDestination(state, operation);
    credit(state, operation.destination.id, operation.destAsset, operation.amount);
    requireOneAsset(operation);
    if (operation.amount > operation.bound) fail('op_over_source_max');
    debit(state, source, operation.sendAsset, operation.amount);
    return delivered(operation);
  },
};

export const pathPaymentStrictSend: Rules<'path_payment_strict_send'> = {
  threshold: () => 'medium',
  check: checkPath,
  apply(operation, { state, source }) {
    requireDestination(state, operation);
    debit(state, source, operation.sendAsset, operation.amount);
    requireOneAsset(operation);
    if (operation.amount < operation.bound) fail('op_under_dest_min');
    credit(state, operation.destination.id, operation.destAsset, operation.amount);
    return delivered(operation);
  },
};
