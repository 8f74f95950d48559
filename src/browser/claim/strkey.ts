import { base32 } from '@scure/base';

const ACCOUNT_VERSION = 6 << 3;

/** CRC16-XModem. */
function checksum(bytes: number[]): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** A public key as a `G…` address (SEP-23). */
export function addressOf(publicKey: Uint8Array): string {
  const payload = [ACCOUNT_VERSION, ...publicKey];
  const crc = checksum(payload);
  return base32.encode(Uint8Array.of(...payload, crc & 0xff, crc >> 8));
}
