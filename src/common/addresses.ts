import { extractBaseAddress, StrKey } from './stellar.js';

export const isAccountId = (text: string): boolean => StrKey.isValidEd25519PublicKey(text);

/** A `G…` or `M…` address. */
export const isAddress = (text: string): boolean =>
  isAccountId(text) || StrKey.isValidMed25519PublicKey(text);

export const isContract = (text: string): boolean => StrKey.isValidContract(text);

export const isMuxed = (address: string): boolean => address.startsWith('M');

/** The `G…` account behind an address. */
export const accountOf = (address: string): string =>
  isMuxed(address) ? extractBaseAddress(address) : address;

/** Says why a text is no address, without repeating it: it may be a secret key. */
export function addressFault(text: string): string | null {
  if (isAddress(text)) return null;
  if (/^S[A-Z2-7]{55}$/.test(text))
    return 'is a secret key: keep it private, and give the address that starts with G';
  if (isContract(text)) return 'is a contract address; only G and M addresses can be used';
  if (/^([GC][A-Z2-7]{55}|M[A-Z2-7]{68})$/.test(text))
    return 'has a wrong checksum: a character was mistyped';
  return 'must be a Stellar address: 56 characters that start with G, or 69 that start with M';
}
