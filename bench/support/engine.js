import path from 'node:path';
import { createFeatures, loadSetup } from '../../dist/src/app/features.js';
import { createLog } from '../../dist/src/common/log.js';
import { parseSettings } from '../../dist/src/config/settings.js';
import { openDatabase } from '../../dist/src/database/connection.js';

/** A world's payout engine in this process, without its workers. Destroy its `db` afterwards. */
export function openEngine({ env, folder, url }) {
  const settings = parseSettings({
    ...env,
    DATA_DIR: path.join(folder, '.data'),
    CONFIG_FILE: path.join(folder, 'anchor.toml'),
  });
  const log = createLog('warn');
  const db = openDatabase(settings.DATABASE_URL, log);
  return createFeatures(loadSetup(settings), { settings, db, log, publicUrl: url }).engine;
}
