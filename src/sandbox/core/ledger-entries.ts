/** The state as LedgerEntry XDR. */
import type { xdr } from '../../common/stellar.js';
import { readAsset } from './assets.js';
import { type AccountId, asBuffer, fromHex, readAccountId, type SignerKey } from './keys.js';
import { balanceIdOf } from './operation.js';
import type { Predicate } from './predicates.js';
import {
  type Account,
  type ClaimableBalance,
  type Entry,
  findTrustline,
  type State,
  subentryCount,
} from './state.js';
import { accountBytes, assetBytes, int32, int64, list, NOTHING, optional, sized } from './xdr-bytes.js';

/** The three parts of a LedgerEntry. */
export interface EncodedEntry {
  readonly lastModified: number;
  readonly data: Buffer;
  readonly ext: Buffer;
}

const EntryType = { account: 0, trustline: 1, data: 3, claimableBalance: 4 } as const;
/** Each in the order of its XDR enum. */
const SIGNER_TYPES = ['ed25519_public_key', 'preauth_tx', 'sha256_hash', 'ed25519_signed_payload'];
const PREDICATE_TYPES = ['unconditional', 'and', 'or', 'not', 'abs_before', 'rel_before'];

const latin1 = (text: string): Buffer => sized(Buffer.from(text, 'latin1'));
const optionalAccount = (id: AccountId | undefined): Buffer => optional(id ? accountBytes(id) : undefined);

const signerKeyBytes = ({ type, key, payload }: SignerKey): Buffer =>
  Buffer.concat([
    int32(SIGNER_TYPES.indexOf(type)),
    fromHex(key),
    ...(payload === undefined ? [] : [sized(fromHex(payload))]),
  ]);

/** stellar-core adds each extension when an account first needs it. */
function accountExtension(account: Account, signerSponsors: (AccountId | undefined)[]): Buffer[] {
  const { sponsored, sponsoring, sequenceLedger, sequenceTime } = account;
  if (sponsored + sponsoring + sequenceLedger === 0) return [NOTHING];
  const noLiabilities = [int64(0n), int64(0n)];
  return [
    int32(1),
    ...noLiabilities,
    int32(2, sponsored, sponsoring),
    list(signerSponsors.map(optionalAccount)),
    ...(sequenceLedger ? [int32(3), NOTHING, int32(sequenceLedger), int64(sequenceTime)] : [NOTHING]),
  ];
}

function accountFields(account: Account): Buffer[] {
  const signers = account.signers
    .map((signer) => ({ ...signer, bytes: signerKeyBytes(signer.key) }))
    .sort((a, b) => a.bytes.compare(b.bytes));
  return [
    accountBytes(account.id),
    int64(account.balance),
    int64(account.sequence),
    int32(subentryCount(account)),
    optionalAccount(account.inflationDestination),
    int32(account.flags),
    latin1(account.homeDomain),
    Buffer.from([account.masterWeight, account.low, account.medium, account.high]),
    list(signers.map(({ bytes, weight }) => Buffer.concat([bytes, int32(weight)]))),
    ...accountExtension(
      account,
      signers.map(({ sponsor }) => sponsor),
    ),
  ];
}

function predicateBytes(predicate: Predicate): Buffer {
  const type = int32(PREDICATE_TYPES.indexOf(predicate.type));
  if ('seconds' in predicate) return Buffer.concat([type, int64(predicate.seconds)]);
  // The optional term of `not` is written as a list of one is.
  return 'terms' in predicate ? Buffer.concat([type, list(predicate.terms.map(predicateBytes))]) : type;
}

function balanceFields({ id, claimants, asset, amount, clawbackEnabled }: ClaimableBalance): Buffer[] {
  return [
    fromHex(id),
    list(
      claimants.map(({ destination, predicate }) =>
        Buffer.concat([int32(0), accountBytes(destination), predicateBytes(predicate)]),
      ),
    ),
    assetBytes(asset),
    int64(amount),
    clawbackEnabled ? int32(1, 0, 1) : NOTHING,
  ];
}

function encode(
  type: keyof typeof EntryType,
  { lastModified, sponsor }: Entry,
  fields: Buffer[],
): EncodedEntry {
  return {
    lastModified,
    data: Buffer.concat([int32(EntryType[type]), ...fields]),
    ext: sponsor ? Buffer.concat([int32(1), optionalAccount(sponsor), NOTHING]) : NOTHING,
  };
}

/** Nothing if it does not exist, or is of a kind that only the Soroban host keeps. */
export function classicEntry(
  { accounts, claimableBalances }: State,
  key: xdr.LedgerKey,
): EncodedEntry | undefined {
  switch (key.type) {
    case 'account': {
      const account = accounts.get(readAccountId(key.value.accountId));
      return account && encode(key.type, account, accountFields(account));
    }
    case 'trustline': {
      const [id, { asset }] = [readAccountId(key.value.accountId), key.value];
      const line = asset.type !== 'assetTypePoolShare' && findTrustline(accounts.get(id), readAsset(asset));
      if (!line) return undefined;
      const amounts = [int64(line.balance), int64(line.limit), int32(line.flags)];
      return encode(key.type, line, [accountBytes(id), assetBytes(line.asset), ...amounts, NOTHING]);
    }
    case 'data': {
      const id = readAccountId(key.value.accountId);
      const name = asBuffer(key.value.dataName.bytes).toString('latin1');
      const data = accounts.get(id)?.data.find((each) => each.name === name);
      return (
        data &&
        encode(key.type, data, [
          accountBytes(id),
          latin1(name),
          sized(Buffer.from(data.value, 'base64')),
          NOTHING,
        ])
      );
    }
    case 'claimableBalance': {
      const balance = claimableBalances.get(balanceIdOf(key.value.balanceId.v0.value));
      return balance && encode(key.type, balance, balanceFields(balance));
    }
    default:
      return undefined;
  }
}
