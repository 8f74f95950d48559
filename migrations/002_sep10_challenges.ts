import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('sep10_challenges', (table) => {
    table.comment('Challenges that were exchanged for a token. Asking for one stores nothing.');
    table.binary('hash').primary();
    table.timestamp('expires_at', { useTz: true }).notNullable().index();
  });
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('sep10_challenges');
}
