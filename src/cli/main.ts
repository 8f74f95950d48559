#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import { StartError } from '../common/errors.js';
import { registerAudit } from './audit.js';
import { registerSandbox } from './sandbox.js';
import { registerServe } from './serve.js';

// On a large machine V8 lets the heap grow to four times what is live. A server is better off small.
setFlagsFromString('--heap-growing-percent=30');

const program = new Command('bridgelet-anchor').description(
  'A Stellar anchor that pays people who have no wallet.',
);
registerServe(program);
registerAudit(program);
registerSandbox(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof StartError ? error.message : error);
  process.exit(1);
}
