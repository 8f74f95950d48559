import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { lchown, readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { StartError } from '../common/errors.js';

const NOBODY = 65534;

interface Owner {
  uid: number;
  gid: number;
}

/** How to run Postgres, which refuses to run as root. */
export interface PostgresUser {
  /** The words to put before a command. */
  prefix: string[];
  /** The ids to spawn the command with. */
  spawnAs?: Owner;
  /** Who must own the cluster's files, if they need handing over. */
  fileOwner?: Owner;
}

/** Under root, picks the least privileged way that can reach both the program and the data folder. */
export async function choosePostgresUser(program: string, clusterDir: string): Promise<PostgresUser> {
  if (process.geteuid?.() !== 0) return { prefix: [] };
  const dataDir = path.dirname(clusterDir);
  for (const user of waysToLeaveRoot(await unprivilegedOwner(clusterDir))) {
    if (await canReach(user, program, dataDir)) return user;
  }
  throw new StartError(
    `Postgres does not run as root, and no other user can run ${program} in ${dataDir}, ` +
      'even through setpriv or unshare. Run as an ordinary user, move the checkout and DATA_DIR ' +
      'to folders that other users may enter, or set DATABASE_URL.',
  );
}

/** A cluster that an ordinary user made stays theirs. */
async function unprivilegedOwner(clusterDir: string): Promise<Owner> {
  if (existsSync(clusterDir)) {
    const { uid, gid } = await stat(clusterDir);
    if (uid !== 0) return { uid, gid };
  }
  return { uid: NOBODY, gid: NOBODY };
}

function waysToLeaveRoot(owner: Owner): PostgresUser[] {
  const keeping = (capability: string): PostgresUser => ({
    prefix: [
      'setpriv',
      `--reuid=${owner.uid}`,
      `--regid=${owner.gid}`,
      '--clear-groups',
      `--inh-caps=-all,+${capability}`,
      `--ambient-caps=+${capability}`,
      // Without this, access(2), which Postgres calls on its own program, ignores the capability.
      '--securebits=+no_setuid_fixup',
    ],
    fileOwner: owner,
  });
  return [
    { prefix: [], spawnAs: owner, fileOwner: owner },
    // Enough to pass through a 0700 parent folder.
    keeping('dac_read_search'),
    // Docker withholds that capability but grants this wider one.
    keeping('dac_override'),
    // In a user namespace, root's own files appear to belong to an ordinary user.
    {
      prefix: ['unshare', `--map-user=${NOBODY}`, `--map-group=${NOBODY}`],
      fileOwner: { uid: 0, gid: 0 },
    },
  ];
}

async function canReach(user: PostgresUser, program: string, dataDir: string): Promise<boolean> {
  const probe = ['/bin/sh', '-c', 'cd "$1" && "$2" --version', 'probe', dataDir, program];
  try {
    await promisify(execFile)('/usr/bin/env', [...user.prefix, ...probe], { cwd: '/', ...user.spawnAs });
    return true;
  } catch {
    return false;
  }
}

/** Gives a folder of ours to the user that Postgres runs as. */
export async function handOver(folder: string, { fileOwner }: PostgresUser): Promise<void> {
  if (!fileOwner || (await stat(folder)).uid === fileOwner.uid) return;
  await changeOwner(folder, fileOwner);
}

/** The folder itself goes last, so that an interrupted handover is noticed and repeated. */
async function changeOwner(folder: string, owner: Owner): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const child = path.join(folder, entry.name);
    await (entry.isDirectory() ? changeOwner(child, owner) : lchown(child, owner.uid, owner.gid));
  }
  await lchown(folder, owner.uid, owner.gid);
}
