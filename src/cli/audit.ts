import type { Command } from 'commander';
import { createFeatures, loadSetup, patiently, publicUrlOf, workOf } from '../app/features.js';
import { checkChannels, claimDatabase } from '../app/prepare.js';
import { connect } from '../app/server.js';
import { audit } from '../audit/audit.js';
import { lostClaims } from '../audit/lost-claims.js';
import { repair, type RepairDeps } from '../audit/repair.js';
import { formatShortAmount } from '../common/amount.js';
import { StartError } from '../common/errors.js';
import { createLog } from '../common/log.js';
import { Teardown } from '../common/teardown.js';
import { loadSettings } from '../config/settings.js';
import { exclusively } from '../database/connection.js';
import { migrate } from '../database/migrate.js';
import { halt, haltReason } from '../submitter/halt.js';
import { withBacking } from './backing.js';

async function runAudit({ repair: shouldRepair }: { repair?: true }): Promise<void> {
  const given = loadSettings(process.env);
  const setup = loadSetup(given);
  const log = createLog('warn', process.stderr);
  const teardown = new Teardown();

  await teardown.unlessItFails(async () => {
    const settings = await withBacking(given, teardown, { joinRunning: true });
    const db = await connect(settings.DATABASE_URL, log, teardown);
    if (!(await db.schema.hasTable('anchor')))
      throw new StartError('This database is empty. Run "bridgelet-anchor serve" on it first.');
    const { engine } = createFeatures(setup, {
      settings,
      db,
      log,
      publicUrl: publicUrlOf(settings, settings.PORT),
    });
    await patiently(log, () => claimDatabase(engine, settings));

    if (shouldRepair) {
      await exclusively(settings.DATABASE_URL, 'start', async () => {
        await migrate(db);
        await patiently(log, () => checkChannels(engine));
        const deps: RepairDeps = {
          engine,
          sources: workOf(engine),
          patiently: (step) => patiently(log, step),
        };
        if ((await haltReason(db)) === null && (await lostClaims(engine, deps.patiently)).length > 0)
          await halt(db);
        if ((await haltReason(db)) === null)
          console.log('The database is not behind the ledger. Nothing to repair.');
        else console.log((await repair(deps)).join('\n'));
      });
    }

    const { payouts, inMotion, lent, differences } = await patiently(log, () => audit(engine));
    for (const difference of differences) console.log(`DIFFERS  ${difference}`);
    const moving = inMotion > 0 ? ` ${inMotion} were in motion, and were not checked.` : '';
    console.log(
      `${payouts} payouts, ${formatShortAmount(lent)} XLM lent, ${differences.length} differences.${moving}`,
    );
    if (differences.length > 0) process.exitCode = 1;
  });
  await teardown.run();
}

export function register(program: Command): void {
  program
    .command('audit')
    .description('check every payout against the ledger; exit 1 and name what differs')
    .option('--repair', 'first catch a database that was restored from a backup up with the ledger')
    .action(runAudit);
}
