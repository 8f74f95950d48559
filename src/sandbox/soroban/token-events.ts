/** The movements of classic assets that a transaction's events tell of, read as Horizon reads them. */
import { Address, Asset as SdkAsset, scValToBigInt, xdr } from '../../common/stellar.js';
import { type Asset, readAsset } from '../core/assets.js';
import { PASSPHRASE } from '../core/network.js';

export interface Movement {
  readonly type: string;
  readonly asset: Asset;
  /** `G…` or `C…`. A mint has no sender; a burn and a clawback have no receiver. */
  readonly from: string | undefined;
  readonly to: string | undefined;
  readonly amount: bigint;
  readonly muxedId: bigint | undefined;
}

/** The topics between an event's name and its asset. */
const PARTIES = new Map<string, readonly ('from' | 'to')[]>([
  ['transfer', ['from', 'to']],
  ['mint', ['to']],
  ['burn', ['from']],
  ['clawback', ['from']],
]);

/** Any contract can name an asset in an event. Only that asset's own contract is believed. */
function assetOf({ contractId }: xdr.ContractEvent, name: xdr.ScVal | undefined): Asset | undefined {
  if (name?.type !== 'scvString' || !contractId) return undefined;
  const [code = '', issuer] = name.str.toString().split(':');
  try {
    const asset = code === 'native' && !issuer ? SdkAsset.native() : new SdkAsset(code, issuer);
    const isOwn = asset.contractId(PASSPHRASE) === Address.contract(contractId.value).toString();
    return isOwn ? readAsset(asset.toXdrObject()) : undefined;
  } catch {
    return undefined;
  }
}

function readMovement(encoded: string): Movement | undefined {
  const event = xdr.ContractEvent.fromXdr(encoded, 'base64');
  const { topics, data } = event.body.v0;
  const type = topics[0]?.type === 'scvSymbol' ? topics[0].sym.toString() : '';
  const parties = PARTIES.get(type);
  const asset = parties && assetOf(event, topics.at(-1));
  // With a muxed receiver, the data is a map of the amount and then the id.
  const [amount, muxedId] = data.type === 'scvMap' ? (data.map ?? []).map(({ val }) => val) : [data];
  if (!asset || !amount) return undefined;
  const party = (role: 'from' | 'to'): string | undefined => {
    const topic = parties.includes(role) ? topics[1 + parties.indexOf(role)] : undefined;
    return topic && Address.fromScVal(topic).toString();
  };
  return {
    type,
    asset,
    from: party('from'),
    to: party('to'),
    amount: scValToBigInt(amount),
    muxedId: muxedId?.type === 'scvU64' ? muxedId.u64 : undefined,
  };
}

export const movementsIn = (events: readonly string[]): Movement[] =>
  events.flatMap((event) => readMovement(event) ?? []);
