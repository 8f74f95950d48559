// Builds the escrow contract's Wasm and the sandbox's Soroban host. Nothing else in the project needs Rust.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { root, run } from './run.js';

const TARGET = 'wasm32v1-none';

function refuse(message) {
  console.error(message);
  process.exit(1);
}

/** What a command prints, or undefined if it is missing or fails. */
function outputOf(command, args) {
  const { status, stdout } = spawnSync(command, args, { cwd: root, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

async function build(crate, args = []) {
  const folder = path.join(root, 'contracts', crate);
  // The server looks in the crate's own target folder, whatever CARGO_TARGET_DIR says.
  const paths = [
    '--manifest-path',
    path.join(folder, 'Cargo.toml'),
    '--target-dir',
    path.join(folder, 'target'),
  ];
  await run('cargo', ['build', '--release', '--locked', ...paths, ...args]);
}

if (!outputOf('cargo', ['--version'])) {
  refuse('The contracts need Rust, and cargo does not run here. Install it from https://rustup.rs.');
}
// For a Rust that has its library's source but not this target, such as Debian's.
const buildsStd = process.env.ESCROW_BUILD_STD === '1';
const targetLibraries = outputOf('rustc', ['--print', 'target-libdir', '--target', TARGET]);
if (!buildsStd && !(targetLibraries && existsSync(targetLibraries))) {
  refuse(`This Rust cannot compile to ${TARGET}. Run: rustup target add ${TARGET}`);
}

await build('host');
// A stable cargo takes a -Z option only with this set.
if (buildsStd) process.env.RUSTC_BOOTSTRAP = '1';
await build('escrow', ['--target', TARGET, ...(buildsStd ? ['-Zbuild-std=core,alloc'] : [])]);
