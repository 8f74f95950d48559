/**
 * Reads the few shapes of XDR that a claim is made of, and throws on every other. The Stellar SDK reads them all,
 * but is too heavy for a cheap phone.
 */
import { base64 } from '@scure/base';
import { addressOf } from './strkey.js';

const ENVELOPE_TYPE_TX = 2;
const PRECOND_TIME = 1;
/** The length of an asset's code, by its type. */
const CODE_LENGTHS: Record<number, number> = { 1: 4, 2: 12 };

export interface Operation {
  type:
    | 'createAccount'
    | 'payment'
    | 'changeTrust'
    | 'merge'
    | 'beginSponsoring'
    | 'endSponsoring'
    | 'authorization';
  source: string;
  to?: string;
  asset?: string;
  /** A trustline's limit counts as its amount. */
  amount?: bigint;
}

export interface Transaction {
  source: string;
  fee: number;
  maxTime: bigint;
  operations: Operation[];
}

class Reader {
  private offset = 0;

  constructor(private readonly data: Uint8Array) {}

  get isAtEnd(): boolean {
    return this.offset === this.data.length;
  }

  bytes(length: number): Uint8Array {
    if (this.offset + length > this.data.length) throw new Error('the transaction is cut short');
    return this.data.subarray(this.offset, (this.offset += length));
  }

  uint32(): number {
    return this.bytes(4).reduce((value, byte) => value * 256 + byte, 0);
  }

  uint64(): bigint {
    return (BigInt(this.uint32()) << 32n) + BigInt(this.uint32());
  }

  expect(value: number, what: string): void {
    if (this.uint32() !== value) throw new Error(`expected ${what}`);
  }

  /** A muxed account is refused, since it could hide the recipient behind another spelling. */
  account(): string {
    this.expect(0, 'a plain account');
    return addressOf(this.bytes(32));
  }

  asset(): string {
    const type = this.uint32();
    if (type === 0) return 'native';
    const length = CODE_LENGTHS[type];
    if (!length) throw new Error('expected a plain asset');
    return `${String.fromCharCode(...this.bytes(length)).replace(/\0+$/, '')}:${this.account()}`;
  }
}

function readOperation(reader: Reader): Operation {
  reader.expect(1, 'an operation that names its source');
  const source = reader.account();
  switch (reader.uint32()) {
    case 0:
      return { type: 'createAccount', source, to: reader.account(), amount: reader.uint64() };
    case 1:
      return {
        type: 'payment',
        source,
        to: reader.account(),
        asset: reader.asset(),
        amount: reader.uint64(),
      };
    case 6:
      return { type: 'changeTrust', source, asset: reader.asset(), amount: reader.uint64() };
    case 8:
      return { type: 'merge', source, to: reader.account() };
    case 16:
      return { type: 'beginSponsoring', source, to: reader.account() };
    case 17:
      return { type: 'endSponsoring', source };
    case 21: {
      const authorization = {
        type: 'authorization',
        source,
        to: reader.account(),
        asset: reader.asset(),
      } as const;
      reader.uint64(); // The flags to clear and to set.
      return authorization;
    }
    default:
      throw new Error('expected an operation of a claim');
  }
}

export function readUnsigned(envelope: string): Transaction {
  const reader = new Reader(base64.decode(envelope));
  reader.expect(ENVELOPE_TYPE_TX, 'a plain transaction');
  const source = reader.account();
  const fee = reader.uint32();
  reader.uint64(); // The sequence number.
  reader.expect(PRECOND_TIME, 'a time bound');
  reader.expect(0, 'no earliest time');
  reader.expect(0, 'no earliest time');
  const maxTime = reader.uint64();
  reader.expect(0, 'no memo');
  const operations: Operation[] = [];
  for (let left = reader.uint32(); left > 0; left--) operations.push(readOperation(reader));
  reader.expect(0, 'no extension');
  reader.expect(0, 'no signature');
  if (!reader.isAtEnd) throw new Error('expected the end');
  return { source, fee, maxTime, operations };
}
