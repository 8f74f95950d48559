import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { startWorld } from '../support/world.js';
import { finished } from './setup.js';

/** The least WebAssembly that exports the escrow's four names. */
function lookalike() {
  const exports = ['open', 'sweep', 'expire', 'get'].flatMap((name) => [
    name.length,
    ...Buffer.from(name),
    2,
    0,
  ]);
  return Buffer.from([
    ...Buffer.from('\0asm'),
    1,
    0,
    0,
    0,
    5,
    3,
    1,
    0,
    0,
    7,
    exports.length + 1,
    4,
    ...exports,
  ]);
}

test.each([
  ['Horizon', { rpc: false }, /needs Stellar RPC/, /needs Stellar RPC/],
  [
    'a sandbox with no Soroban host',
    { rpc: true, sandboxFlags: ['--soroban-host', 'off'] },
    /contract deploy/,
    /has no Soroban host/,
  ],
])('on %s, contract custody is refused with its cause', async (_, options, toSender, toOperator) => {
  const world = await startWorld(options);
  try {
    const before = await world.stellar.balance(world.demo.fundingAccount);
    await writeFile(path.join(world.folder, 'escrow.wasm'), lookalike());
    expect(await finished(world.run(['contract', 'deploy', '--wasm', 'escrow.wasm']), 1)).toMatch(toOperator);
    const { status, body } = await world.api('/accounts', { body: world.request({ custody: 'contract' }) });
    expect([status, body.code, body.message]).toEqual([
      422,
      'CUSTODY_UNAVAILABLE',
      expect.stringMatching(toSender),
    ]);
    expect(await world.stellar.balance(world.demo.fundingAccount)).toBe(before);
  } finally {
    await world.stop();
  }
});
