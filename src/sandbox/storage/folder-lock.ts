import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { tryLock } from 'fs-native-extensions';
import { StartError } from '../../common/errors.js';

/** Keeps a second sandbox out. The kernel holds the lock, so even a killed process leaves no stale one. */
export function lockFolder(folder: string): () => void {
  const file = openSync(join(folder, 'sandbox.lock'), 'a');
  if (tryLock(file)) return () => closeSync(file);
  closeSync(file);
  throw new StartError(`Another sandbox is using the data folder ${folder}.`);
}
