import { expectShortRunToPass } from './short.js';

test('a short chaos run on Stellar RPC pays nobody twice, loses nothing and leaves nothing stuck', () =>
  expectShortRunToPass('--rpc'));
