// For knex's own commands, after a build: DATABASE_URL=… npx knex --knexfile dist/knexfile.js migrate:status
import type { Knex } from 'knex';
import { connectionConfig } from './src/database/connection.js';
import { migrationSource } from './src/database/migrate.js';

const url = process.env.DATABASE_URL;
if (!url) throw new Error('DATABASE_URL is required');

export default { ...connectionConfig(url), migrations: { migrationSource } } satisfies Knex.Config;
