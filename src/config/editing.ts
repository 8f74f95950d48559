/** Changes to the operator's own files, which keep the rest as it was written. */
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdirSync, realpathSync, renameSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { StrKey } from '../common/stellar.js';
import dotenv from 'dotenv';
import { StartError } from '../common/errors.js';
import { Signer } from '../common/signer.js';
import { readTextFile } from './files.js';

const PRIVATE = 0o600;

/** All of the new text or none, even in a crash. */
function replaceFile(file: string, text: string): void {
  const target = existsSync(file) ? realpathSync(file) : file;
  const draft = `${target}.${randomBytes(6).toString('hex')}`;
  const before = statSync(target, { throwIfNoEntry: false });
  writeFileSync(draft, text, { mode: before?.mode ?? PRIVATE, flush: true });
  // Under sudo, the server's own user would lose the file.
  if (before && process.getuid?.() === 0) chownSync(draft, before.uid, before.gid);
  renameSync(draft, target);
}

export const appendToFile = (file: string, text: string): void =>
  replaceFile(file, `${readTextFile(file).trimEnd()}\n\n${text}`);

export const envLines = (values: Record<string, string>): string =>
  Object.entries(values)
    .map(
      ([name, value]) =>
        `${name}=${/^[\w,:/.@-]*$/.test(value) ? value : value.includes("'") ? `\`${value}\`` : `'${value}'`}\n`,
    )
    .join('');

export function setInEnvFile(file: string, values: Record<string, string>): void {
  const lines = existsSync(file) ? readTextFile(file).trimEnd().split('\n') : [];
  const kept = lines.filter((line) => !Object.keys(dotenv.parse(line)).some((name) => name in values));
  replaceFile(file, kept.map((line) => `${line}\n`).join('') + envLines(values));
}

/** It never replaces a file. */
export function writePrivateFile(file: string, text: string): void {
  mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  if (existsSync(file)) throw new StartError(`${file} exists already.`);
  writeFileSync(file, text, { mode: PRIVATE, flag: 'wx', flush: true });
}

/** Keys come in files, since other users can read a command line. */
export function readKeyFile(file: string): Signer {
  const secret = readTextFile(file).trim();
  if (!StrKey.isValidEd25519SecretSeed(secret))
    throw new StartError(`${file} must hold one secret key (S…) and nothing else.`);
  return Signer.fromSecret(secret);
}

export function newKeyFile(file: string): Signer {
  const key = Signer.random();
  writePrivateFile(file, `${key.secret()}\n`);
  return key;
}
