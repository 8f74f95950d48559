import { existsSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  const isTop = path.dirname(folder) === folder;
  return isTop || existsSync(path.join(folder, 'package.json')) ? folder : findRoot(path.dirname(folder));
}

/** Where the pages and the demo's files are, whether this code runs from src/ or from dist/. */
export const packageRoot = findRoot(path.dirname(fileURLToPath(import.meta.url)));
