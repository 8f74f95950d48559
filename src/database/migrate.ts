import { readdirSync } from 'node:fs';
import type { Knex } from 'knex';
import type { Database } from './connection.js';

const FOLDER = new URL('../../migrations/', import.meta.url);

/** Names have no extension, so the compiled and the source form of a migration are the same one. */
export const migrationSource: Knex.MigrationSource<string> = {
  getMigrations: () =>
    Promise.resolve(
      readdirSync(FOLDER)
        .flatMap((file) => /^(\d{3}_\w+)\.[jt]s$/.exec(file)?.[1] ?? [])
        .sort(),
    ),
  getMigrationName: (name) => name,
  getMigration: (name) => import(`../../migrations/${name}.js`) as Promise<Knex.Migration>,
};

export async function migrate(db: Database): Promise<void> {
  await db.migrate.latest({ migrationSource });
}

/** Unlike knex's own list, it creates no table. */
export async function pendingMigrations(db: Database): Promise<number> {
  const done = (await db.schema.hasTable('knex_migrations'))
    ? await db('knex_migrations').pluck<string[]>('name')
    : [];
  return (await migrationSource.getMigrations([])).filter((name) => !done.includes(name)).length;
}
