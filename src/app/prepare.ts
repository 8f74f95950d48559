/** What must be true of the database and the ledger before any work starts. Every step may be repeated. */
import { MAX_STROOPS } from '../common/amount.js';
import { issuerOf, NATIVE } from '../common/assets.js';
import { DecryptionError } from '../common/encryption.js';
import { StartError } from '../common/errors.js';
import type { AssetConfig } from '../config/assets.js';
import type { Settings } from '../config/settings.js';
import { query } from '../database/connection.js';
import { sendDirectly } from '../ledger/direct.js';
import { changeTrust } from '../ledger/operations.js';
import type { Engine } from '../payouts/engine.js';
import { isAhead, readChannels } from '../submitter/channels.js';
import { halt } from '../submitter/halt.js';

const KEY_CHECK_ROW = 'anchor.key_check';

/** A database belongs to one network, one operator and one encryption key. The first start says which. */
export async function claimDatabase({ db, keys, ledger }: Engine, settings: Settings): Promise<void> {
  const network = `${settings.STELLAR_NETWORK} (${settings.STELLAR_NETWORK_PASSPHRASE})`;
  const operator = keys.operator.address;
  const [row] = await query<{ network: string; operator: string; key_check: Buffer }>(
    db,
    'SELECT * FROM anchor',
  );
  if (!row) {
    const feed_cursor = ledger.cursorAfter((await ledger.tip()).sequence);
    await db('anchor').insert({
      network,
      operator,
      key_check: keys.cipher.encrypt(operator, KEY_CHECK_ROW),
      feed_cursor,
    });
    return;
  }
  if (row.network !== network) {
    throw new StartError(`STELLAR_NETWORK is ${network}, but this database belongs to ${row.network}.`);
  }
  if (row.operator !== operator) {
    throw new StartError(
      `OPERATOR_SECRET is the key of ${operator}, but this database's operator is ${row.operator}.`,
    );
  }
  try {
    keys.cipher.decrypt(row.key_check, KEY_CHECK_ROW);
  } catch (error) {
    if (!(error instanceof DecryptionError)) throw error;
    throw new StartError(
      'ENCRYPTION_KEY does not open this database. If the key has changed, keep the old one in OLD_ENCRYPTION_KEYS.',
    );
  }
}

/** Fees, exchanges and refunds pass through the operator account, so it trusts every asset. */
export async function ensureOperatorTrust(engine: Engine, assets: AssetConfig[]): Promise<void> {
  const source = engine.keys.operator;
  const { account: read } = await engine.ledger.account(source.address);
  if (!read)
    throw new StartError(
      `The operator account ${source.address} (OPERATOR_SECRET) does not exist. Send it some XLM first.`,
    );
  const operations = assets
    .filter(
      ({ asset }) => asset !== NATIVE && issuerOf(asset) !== source.address && !read.holdings.has(asset),
    )
    .map(({ asset }) => changeTrust(source.address, asset, MAX_STROOPS));
  if (operations.length > 0)
    await sendDirectly(engine, "add the operator's trustlines", { source, read, operations });
}

/** Halts the anchor if the ledger is ahead of the database. */
export async function checkChannels(engine: Engine): Promise<void> {
  const channels = await readChannels(engine);
  const gone = channels.find(({ onLedger }) => onLedger === null);
  if (gone) {
    throw new StartError(
      `The channel account ${gone.address} is not on this ledger. If the network was reset, start with a new database.`,
    );
  }
  if (channels.some(isAhead)) await halt(engine.db);
}
