import fc from 'fast-check';
import {
  AmountError,
  formatAmount,
  formatShortAmount,
  MAX_STROOPS,
  parseAmount,
} from '../../dist/src/common/amount.js';
import { feeOn } from '../../dist/src/common/fees.js';
import { describeMemo, parseMemo } from '../../dist/src/common/memo.js';
import { amount, parseInput } from '../../dist/src/common/validation.js';

const holds = (...property) => fc.assert(fc.property(...property), { seed: 1, numRuns: 300 });
const stroops = fc.bigInt(0n, MAX_STROOPS);

test('an amount survives both ways of writing it', () => {
  holds(stroops, (value) => {
    expect([parseAmount(formatAmount(value)), parseAmount(formatShortAmount(value))]).toEqual([value, value]);
  });
  expect([0n, 1n, 100_000_000n].map(formatShortAmount)).toEqual(['0', '0.0000001', '10']);
});

test('any text is read exactly or refused', () => {
  holds(fc.string({ unit: fc.constantFrom(...'00123456789..,-+e _٣'), maxLength: 14 }), (text) => {
    const match = /^(\d+)(?:\.(\d{1,7})0*)?$/.exec(text);
    const value = match && BigInt(match[1] + (match[2] ?? '').padEnd(7, '0'));
    if (match && value <= MAX_STROOPS) expect(parseAmount(text)).toBe(value);
    else expect(() => parseAmount(text)).toThrow(AmountError);
  });
});

test('a JSON number of up to 15 digits is the amount that was written', () => {
  holds(fc.bigInt(1n, 10n ** 15n - 1n), (value) => {
    expect(parseInput(amount, JSON.parse(formatAmount(value)))).toBe(value);
  });
  expect(() => parseInput(amount, JSON.parse('922337203685.4775807'))).toThrow('send it as a string');
});

test('a fee is its exact value, rounded up by less than one step', () => {
  const rule = fc.record({
    fixed: fc.bigInt(0n, 10n ** 9n),
    percent: fc.bigInt(0n, 10n ** 9n - 1n),
    minimum: fc.bigInt(0n, 10n ** 9n),
  });
  holds(stroops, rule, fc.constantFrom(1n, 100_000n), (value, { fixed, percent, minimum }, step) => {
    const fee = feeOn(value, { fixed, percent, minimum }, step);
    const covers = (each) => each >= minimum && (each - fixed) * 10n ** 9n >= value * percent;
    expect([fee % step, covers(fee), covers(fee - step)]).toEqual([0n, true, false]);
  });
});

test('a memo comes back as it was given', () => {
  const memos = fc.oneof(
    fc.record({ type: fc.constant('id'), value: fc.bigInt(0n, 2n ** 64n - 1n).map(String) }),
    fc.record({ type: fc.constant('text'), value: fc.string({ unit: 'binary', maxLength: 7 }) }),
    fc.record({
      type: fc.constant('hash'),
      value: fc
        .uint8Array({ minLength: 32, maxLength: 32 })
        .map((bytes) => Buffer.from(bytes).toString('base64')),
    }),
  );
  holds(memos, ({ type, value }) => {
    expect(describeMemo(parseMemo(value, type, ['memo', 'memo_type']))).toEqual({ type, value });
  });
  for (const [value, type] of [
    ['18446744073709551616', 'id'],
    ['é'.repeat(15), 'text'],
    ['AAAA', 'hash'],
    ['1', 'return'],
  ]) {
    expect(() => parseMemo(value, type, ['memo', 'memo_type'])).toThrow(/^memo(_type)? must/);
  }
});
