import { setImmediate as nextTurn } from 'node:timers/promises';
import { MAX_FILE_BYTES, MAX_ROWS } from '../../dist/src/batches/files/rows.js';
import { errorsOf, like, read, rowsOf, workbook } from './setup.js';

const HEADER = ['id', 'amount'];
const csvOf = (count) =>
  `id,amount\n${Array.from({ length: count }, (_, index) => `p${index},1.5\n`).join('')}`;

test('the most rows are read while other work goes on, and one more is refused', async () => {
  let turns = 0;
  let isDone = false;
  const reading = rowsOf(csvOf(MAX_ROWS)).finally(() => (isDone = true));
  for (; !isDone; turns += 1) await nextTurn();
  expect(await reading).toHaveLength(MAX_ROWS);
  expect(turns).toBeGreaterThan(50);
  await expect(read(csvOf(MAX_ROWS + 1))).rejects.toMatchObject({
    kind: 'too_large',
    message: expect.stringMatching('100,000 rows'),
  });
});

test.each([
  ['20 MB', () => Buffer.alloc(MAX_FILE_BYTES + 1, 'a')],
  ['65,536 characters', () => `id,amount\n${','.repeat(5_000_000)}`],
  ['256 columns', () => `id,amount\na,1${',x'.repeat(300)}`],
  ['32,767 characters', () => `id,amount,other\na,1,${'x'.repeat(40_000)}`],
  ['32,767 characters', () => workbook([[HEADER, ['a', 'x'.repeat(40_000)]]])],
  ['unpacks', () => workbook([[HEADER]], { parts: { 'xl/padding.xml': ' '.repeat(16_000_000) }, level: 6 })],
  [
    'unpacks',
    () => workbook([[HEADER]], { parts: { 'xl/sharedStrings.xml': `<sst a="${'x'.repeat(2_000_000)}"/>` } }),
  ],
])('past a limit, the refusal names it: %s', async (limit, file) => {
  await expect(read(file())).rejects.toMatchObject({
    kind: 'too_large',
    message: expect.stringMatching(limit),
  });
});

test('a part that unpacks to more than it declares is stopped', async () => {
  const file = workbook([[HEADER, ['a', 1]]]);
  // The size is 22 bytes before the name in the zip's directory.
  file.writeUInt32LE(50, file.lastIndexOf('xl/worksheets/0.xml') - 22);
  expect(await errorsOf(file)).toEqual(like(/damaged/));
});

test('only so many files wait their turn', async () => {
  const results = await Promise.allSettled(Array.from({ length: 52 }, () => read(csvOf(1))));
  expect(results.map(({ reason }) => reason?.kind).slice(49)).toEqual([
    undefined,
    'unavailable',
    'unavailable',
  ]);
  expect(await rowsOf(csvOf(1))).toHaveLength(1);
});
