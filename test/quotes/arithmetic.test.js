import fc from 'fast-check';
import { feeOn } from '../../dist/src/common/fees.js';
import { amountBought, amountToSell, formatPrice, stepOf } from '../../dist/src/quotes/arithmetic.js';

const RUNS = { seed: 38, numRuns: 2000 };
/** Small and huge values equally often. */
const upTo = (digits) =>
  fc.integer({ min: 0, max: digits }).chain((power) => fc.bigInt(1n, 10n ** BigInt(power)));
const orZero = (values) => fc.oneof(fc.constant(0n), values);
const step = fc.integer({ min: 0, max: 7 }).map(stepOf);
const terms = fc.record({
  ratio: fc.record({ sell: upTo(12), buy: upTo(12) }),
  fee: fc.record({
    fixed: orZero(upTo(9)),
    percent: orZero(fc.bigInt(1n, 999_999_999n)),
    minimum: orZero(upTo(9)),
  }),
  sellStep: step,
  buyStep: step,
});

test("an amount buys as much as the rate allows, rounded in the operator's favour", () => {
  fc.assert(
    fc.property(terms, upTo(11), (given, steps) => {
      const sold = steps * given.sellStep;
      const fee = feeOn(sold, given.fee, given.sellStep);
      const worth = (sold > fee ? sold - fee : 0n) * given.ratio.buy;
      const bought = amountBought(sold, given);
      expect(bought % given.buyStep).toBe(0n);
      expect(bought * given.ratio.sell <= worth).toBe(true);
      expect((bought + given.buyStep) * given.ratio.sell > worth).toBe(true);
    }),
    RUNS,
  );
});

test('the amount to sell is the least that buys what is wanted', () => {
  fc.assert(
    fc.property(terms, upTo(11), (given, steps) => {
      const wanted = steps * given.buyStep;
      const sold = amountToSell(wanted, given);
      expect(sold % given.sellStep).toBe(0n);
      expect(amountBought(sold, given) >= wanted).toBe(true);
      expect(amountBought(sold - given.sellStep, given) < wanted).toBe(true);
    }),
    RUNS,
  );
});

test("a written price satisfies SEP-38's formulas to the stroop, in both directions", () => {
  const divideToNearest = (a, b) => (2n * a + b) / (2n * b);
  fc.assert(
    fc.property(upTo(18), upTo(18), (sell, buy) => {
      const [, whole, fraction = ''] = /^(\d+)(?:\.(\d+))?$/.exec(formatPrice({ sell, buy }));
      const [price, scale] = [BigInt(whole + fraction), 10n ** BigInt(fraction.length)];
      expect(divideToNearest(price * buy, scale)).toBe(sell);
      expect(divideToNearest(sell * scale, price)).toBe(buy);
    }),
    RUNS,
  );
});

test('a round price has no trailing zeros', () => {
  expect(formatPrice({ sell: 1000n, buy: 10n })).toBe('100');
  expect(formatPrice({ sell: 542n, buy: 100n })).toBe('5.42');
});
