/** Operations as plain values, read once from XDR. Their type names are the ones Horizon shows. */
import type { xdr } from '../../common/stellar.js';
import { type Asset, issuedAsset, readAsset } from './assets.js';
import {
  type AccountId,
  asBuffer,
  type MuxedAccount,
  readAccountId,
  readMuxedAccount,
  readSignerKey,
  type SignerKey,
  toHex,
} from './keys.js';
import { type Predicate, readPredicate } from './predicates.js';

export interface Claimant {
  readonly destination: AccountId;
  readonly predicate: Predicate;
}

export type SponsoredEntry =
  | { kind: 'account'; account: AccountId }
  | { kind: 'trustline'; account: AccountId; asset: Asset }
  | { kind: 'data'; account: AccountId; name: string }
  | { kind: 'signer'; account: AccountId; signer: SignerKey }
  | { kind: 'claimable_balance'; balanceId: string };

interface PathPayment {
  destination: MuxedAccount;
  sendAsset: Asset;
  destAsset: Asset;
  path: Asset[];
  /** The side that is fixed: what is received, or what is sent. */
  amount: bigint;
  /** The other side's bound: the most to send, or the least to receive. */
  bound: bigint;
}

interface Bodies {
  create_account: { destination: AccountId; startingBalance: bigint };
  payment: { destination: MuxedAccount; asset: Asset; amount: bigint };
  path_payment_strict_receive: PathPayment;
  path_payment_strict_send: PathPayment;
  set_options: {
    inflationDestination: AccountId | null;
    clearFlags: number | null;
    setFlags: number | null;
    masterWeight: number | null;
    low: number | null;
    medium: number | null;
    high: number | null;
    homeDomain: string | null;
    signer: { key: SignerKey; weight: number } | null;
  };
  change_trust: { asset: Asset; limit: bigint };
  allow_trust: { trustor: AccountId; asset: Asset; authorize: number };
  account_merge: { destination: MuxedAccount };
  /** The value is in base64. */
  manage_data: { name: string; value: string | null };
  bump_sequence: { bumpTo: bigint };
  create_claimable_balance: { asset: Asset; amount: bigint; claimants: Claimant[] };
  claim_claimable_balance: { balanceId: string };
  begin_sponsoring_future_reserves: { sponsored: AccountId };
  end_sponsoring_future_reserves: object;
  revoke_sponsorship: { entry: SponsoredEntry };
  clawback: { from: MuxedAccount; asset: Asset; amount: bigint };
  clawback_claimable_balance: { balanceId: string };
  set_trust_line_flags: { trustor: AccountId; asset: Asset; clearFlags: number; setFlags: number };
  invoke_host_function: { hostFunction: xdr.HostFunction };
  extend_footprint_ttl: { extendTo: number };
  restore_footprint: object;
  /** Offers, liquidity pools and inflation. */
  unsupported: object;
}

export type OperationType = keyof Bodies;
export type Operation<T extends OperationType = OperationType> = {
  [K in T]: Readonly<{ type: K; source: MuxedAccount } & Bodies[K]>;
}[T];

export const isSoroban = ({ type }: Operation): boolean =>
  type === 'invoke_host_function' || type === 'extend_footprint_ttl' || type === 'restore_footprint';

/** One character a byte, so that a check for printable ASCII sees every byte. */
const readText = (text: xdr.XdrString): string => asBuffer(text.bytes).toString('latin1');

/** The hex of the id's XDR, whose first four bytes are its type. */
export const balanceIdOf = (hash: Uint8Array): string => `00000000${toHex(hash)}`;

function readSponsoredEntry(op: xdr.RevokeSponsorshipOp): SponsoredEntry | undefined {
  if (op.type === 'revokeSponsorshipSigner') {
    const { accountId, signerKey } = op.signer;
    return { kind: 'signer', account: readAccountId(accountId), signer: readSignerKey(signerKey) };
  }
  const key = op.ledgerKey;
  switch (key.type) {
    case 'account':
      return { kind: 'account', account: readAccountId(key.account.accountId) };
    case 'trustline': {
      const { accountId, asset } = key.trustLine;
      if (asset.type === 'assetTypePoolShare') return undefined;
      return { kind: 'trustline', account: readAccountId(accountId), asset: readAsset(asset) };
    }
    case 'data':
      return { kind: 'data', account: readAccountId(key.data.accountId), name: readText(key.data.dataName) };
    case 'claimableBalance':
      return { kind: 'claimable_balance', balanceId: balanceIdOf(key.claimableBalance.balanceId.v0.value) };
    default:
      return undefined;
  }
}

function readRoute(
  op: xdr.PathPaymentStrictReceiveOp | xdr.PathPaymentStrictSendOp,
): Omit<PathPayment, 'amount' | 'bound'> {
  return {
    destination: readMuxedAccount(op.destination),
    sendAsset: readAsset(op.sendAsset),
    destAsset: readAsset(op.destAsset),
    path: op.path.map(readAsset),
  };
}

function readSetOptions(op: xdr.SetOptionsOp): Bodies['set_options'] {
  return {
    inflationDestination: op.inflationDest && readAccountId(op.inflationDest),
    clearFlags: op.clearFlags,
    setFlags: op.setFlags,
    masterWeight: op.masterWeight,
    low: op.lowThreshold,
    medium: op.medThreshold,
    high: op.highThreshold,
    homeDomain: op.homeDomain && readText(op.homeDomain),
    signer: op.signer && { key: readSignerKey(op.signer.key), weight: op.signer.weight },
  };
}

export function readOperation({ sourceAccount, body }: xdr.Operation, fallback: MuxedAccount): Operation {
  const source = sourceAccount ? readMuxedAccount(sourceAccount) : fallback;
  switch (body.type) {
    case 'createAccount': {
      const { destination, startingBalance } = body.value;
      return { type: 'create_account', source, destination: readAccountId(destination), startingBalance };
    }
    case 'payment': {
      const { destination, asset, amount } = body.value;
      return {
        type: 'payment',
        source,
        destination: readMuxedAccount(destination),
        asset: readAsset(asset),
        amount,
      };
    }
    case 'pathPaymentStrictReceive': {
      const { destAmount: amount, sendMax: bound } = body.value;
      return { type: 'path_payment_strict_receive', source, amount, bound, ...readRoute(body.value) };
    }
    case 'pathPaymentStrictSend': {
      const { sendAmount: amount, destMin: bound } = body.value;
      return { type: 'path_payment_strict_send', source, amount, bound, ...readRoute(body.value) };
    }
    case 'setOptions':
      return { type: 'set_options', source, ...readSetOptions(body.value) };
    case 'changeTrust': {
      const { line, limit } = body.value;
      if (line.type === 'assetTypePoolShare') return { type: 'unsupported', source };
      return { type: 'change_trust', source, asset: readAsset(line), limit };
    }
    case 'allowTrust': {
      const { trustor, asset: code, authorize } = body.value;
      const asset = issuedAsset(code.value.value, source.id);
      return { type: 'allow_trust', source, trustor: readAccountId(trustor), asset, authorize };
    }
    case 'accountMerge':
      return { type: 'account_merge', source, destination: readMuxedAccount(body.destination) };
    case 'manageData': {
      const { dataName, dataValue } = body.value;
      const value = dataValue && Buffer.from(dataValue.value).toString('base64');
      return { type: 'manage_data', source, name: readText(dataName), value };
    }
    case 'bumpSequence':
      return { type: 'bump_sequence', source, bumpTo: body.value.bumpTo };
    case 'createClaimableBalance': {
      const { asset, amount } = body.value;
      const claimants = body.value.claimants.map(({ v0 }) => ({
        destination: readAccountId(v0.destination),
        predicate: readPredicate(v0.predicate),
      }));
      return { type: 'create_claimable_balance', source, asset: readAsset(asset), amount, claimants };
    }
    case 'claimClaimableBalance':
      return {
        type: 'claim_claimable_balance',
        source,
        balanceId: balanceIdOf(body.value.balanceId.v0.value),
      };
    case 'beginSponsoringFutureReserves':
      return {
        type: 'begin_sponsoring_future_reserves',
        source,
        sponsored: readAccountId(body.value.sponsoredId),
      };
    case 'endSponsoringFutureReserves':
      return { type: 'end_sponsoring_future_reserves', source };
    case 'revokeSponsorship': {
      const entry = readSponsoredEntry(body.value);
      return entry ? { type: 'revoke_sponsorship', source, entry } : { type: 'unsupported', source };
    }
    case 'clawback': {
      const { from, asset, amount } = body.value;
      return { type: 'clawback', source, from: readMuxedAccount(from), asset: readAsset(asset), amount };
    }
    case 'clawbackClaimableBalance':
      return {
        type: 'clawback_claimable_balance',
        source,
        balanceId: balanceIdOf(body.value.balanceId.v0.value),
      };
    case 'setTrustLineFlags': {
      const { clearFlags, setFlags } = body.value;
      const [trustor, asset] = [readAccountId(body.value.trustor), readAsset(body.value.asset)];
      return { type: 'set_trust_line_flags', source, trustor, asset, clearFlags, setFlags };
    }
    case 'invokeHostFunction':
      return { type: 'invoke_host_function', source, hostFunction: body.value.hostFunction };
    case 'extendFootprintTtl':
      return { type: 'extend_footprint_ttl', source, extendTo: body.value.extendTo };
    case 'restoreFootprint':
      return { type: 'restore_footprint', source };
    default:
      return { type: 'unsupported', source };
  }
}
