/** How Horizon writes the values that several resources share. A field left undefined is left out. */
import { StrKey } from '../../../common/stellar.js';
import type { Asset } from '../../core/assets.js';
import type { History } from '../../core/history.js';
import { type AccountId, fromHex, type MuxedAccount, type SignerKey, toAddress } from '../../core/keys.js';
import type { Claimant } from '../../core/operation.js';
import type { Predicate } from '../../core/predicates.js';
import type { Entry } from '../../core/state.js';
import { int32, int64, paddedLength } from '../../core/xdr-bytes.js';

export type Fields = Record<string, unknown>;
/** A record that can stand in a page. */
export type Resource = Fields & { paging_token: string };

export const PAGING = '{?cursor,limit,order}';
/** The calendar repeats every 400 years. */
const CYCLE_SECONDS = 146_097n * 86_400n;

export const link = (href: string): object => (href.includes('{') ? { href, templated: true } : { href });

export const pagedLinks = (self: string, names: readonly string[]): Fields =>
  Object.fromEntries(names.map((name) => [name, link(`${self}/${name}${PAGING}`)]));

export const formatTime = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace('.000', '');

/** A claim's deadline can lie far beyond what a Date holds. */
function formatDeadline(seconds: bigint): string {
  const inFirstCycle = formatTime(Number(seconds % CYCLE_SECONDS));
  const year = BigInt(inFirstCycle.slice(0, 4)) + 400n * (seconds / CYCLE_SECONDS);
  return `${year > 9999n ? '+' : ''}${year}${inFirstCycle.slice(4)}`;
}

export function lastModifiedFields({ lastModified }: Entry, history: History): Fields {
  const ledger = history.ledger(lastModified);
  return {
    last_modified_ledger: lastModified,
    last_modified_time: ledger ? formatTime(ledger.closeTime) : null,
  };
}

export const optionalAddress = (id: AccountId | null | undefined): string | undefined =>
  id ? toAddress(id) : undefined;

export function accountFields(name: string, { id, muxedId }: MuxedAccount, muxedName = name): Fields {
  if (muxedId === undefined) return { [name]: toAddress(id) };
  const muxed = StrKey.encodeMed25519PublicKey(
    Buffer.concat([fromHex(id), int64(BigInt.asIntN(64, muxedId))]),
  );
  return { [name]: toAddress(id), [`${muxedName}_muxed`]: muxed, [`${muxedName}_muxed_id`]: String(muxedId) };
}

export function signerAddress({ type, key, payload = '' }: SignerKey): string {
  switch (type) {
    case 'ed25519_public_key':
      return toAddress(key);
    case 'preauth_tx':
      return StrKey.encodePreAuthTx(fromHex(key));
    case 'sha256_hash':
      return StrKey.encodeSha256Hash(fromHex(key));
    case 'ed25519_signed_payload': {
      const length = payload.length / 2;
      const padded = fromHex(payload.padEnd(2 * paddedLength(length), '0'));
      return StrKey.encodeSignedPayload(Buffer.concat([fromHex(key), int32(length), padded]));
    }
  }
}

export function assetFields(asset: Asset, prefix = ''): Fields {
  if (asset.type === 'native') return { [`${prefix}asset_type`]: asset.type };
  return {
    [`${prefix}asset_type`]: asset.type,
    [`${prefix}asset_code`]: asset.code,
    [`${prefix}asset_issuer`]: toAddress(asset.issuer),
  };
}

export const assetName = (asset: Asset): string =>
  asset.type === 'native' ? 'native' : `${asset.code}:${toAddress(asset.issuer)}`;

function renderPredicate(predicate: Predicate): Fields {
  switch (predicate.type) {
    case 'unconditional':
      return { unconditional: true };
    case 'and':
    case 'or':
      return { [predicate.type]: predicate.terms.map(renderPredicate) };
    case 'not':
      return { not: predicate.terms.map(renderPredicate)[0] };
    case 'abs_before':
      return { abs_before: formatDeadline(predicate.seconds), abs_before_epoch: String(predicate.seconds) };
    case 'rel_before':
      return { rel_before: String(predicate.seconds) };
  }
}

export const renderClaimant = ({ destination, predicate }: Claimant): Fields => ({
  destination: toAddress(destination),
  predicate: renderPredicate(predicate),
});
