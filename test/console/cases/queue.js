import { forgetOldDeliveries } from '../../../dist/src/events/deliveries.js';
import { openDatabase, query } from '../../../dist/src/database/connection.js';
import { lease } from '../../../dist/src/events/queue.js';
import { eventually } from '../../support/processes.js';
import { world } from '../../transfers/setup.js';
import { useReceivers } from '../receiver.js';

const WEBHOOKS = { table: 'webhook_deliveries', receiver: { column: 'webhook_id', type: 'uuid' } };
const CALLBACKS = { table: 'deliveries', receiver: { column: 'host', type: 'text' } };
const BACKLOG = 20_000;
/** The running server leaves alone what is due only then. */
const LATER = new Date(Date.now() + 86_400_000);
const clockAt = (ms) => ({ now: () => new Date(LATER.getTime() + ms) });
const receiverId = (number) => `00000000-0000-0000-0000-${String(number).padStart(12, '0')}`;

const INSERTS = {
  webhook_deliveries: (receiver, count, due) => `
    INSERT INTO webhook_deliveries (id, webhook_id, event, body, created_at, due_at)
    SELECT gen_random_uuid(), '${receiver}', 'webhook.test', '{}', now(), '${due}' FROM generate_series(1, ${count})`,
  deliveries: (receiver, count, due) => `
    INSERT INTO deliveries (stream, host, message, created_at, due_at)
    SELECT gen_random_uuid(), '${receiver}', '', now(), '${due}' FROM generate_series(1, ${count})`,
};

describe('the delivery queue', () => {
  const subscribe = useReceivers();
  let db;
  beforeAll(() => (db = openDatabase(world.database.url, { debug() {} })));
  afterAll(() => db.destroy());
  afterEach(() => world.sql('TRUNCATE webhook_deliveries, deliveries'));

  const fill = ({ table }, receiver, count, due = LATER) =>
    query(db, INSERTS[table](receiver, count, due.toISOString()));
  const leasedBy = (rows, { receiver: { column } }, receiver) =>
    rows.filter((row) => row[column] === receiver).length;

  test.each([
    ['webhooks', WEBHOOKS],
    ['callbacks', CALLBACKS],
  ])('leases %s without reading another’s backlog', async (_name, queue) => {
    const [dead, alive] = [receiverId(1), receiverId(2)];
    await fill(queue, dead, BACKLOG);
    await fill(queue, alive, 3, clockAt(1).now());
    await db.transaction(async (trx) => {
      const rowsRead = async () =>
        (
          await query(
            trx,
            `SELECT seq_tup_read + idx_tup_fetch AS rows FROM pg_stat_xact_user_tables WHERE relname = '${queue.table}'`,
          )
        )[0].rows;
      const before = await rowsRead();
      const leased = await lease({ db: trx, clock: clockAt(1) }, queue, [dead, dead, dead]);
      expect([leasedBy(leased, queue, dead), leasedBy(leased, queue, alive)]).toEqual([5, 3]);
      expect(Number((await rowsRead()) - before)).toBeLessThan(50);
    });
  });

  test('gives a receiver a slot when others hold all the shared ones', async () => {
    const busy = Array.from({ length: 320 }, (_, index) => receiverId(index % 40));
    await Promise.all([fill(WEBHOOKS, receiverId(1), 20), fill(WEBHOOKS, receiverId(99), 20)]);
    expect(await lease({ db, clock: clockAt(0) }, WEBHOOKS, busy)).toMatchObject([
      { webhook_id: receiverId(99) },
    ]);
  });

  test('leases a message to one process, and to another within a minute if the first never reports', async () => {
    await fill(WEBHOOKS, receiverId(1), 1);
    const leaseAt = (ms) => lease({ db, clock: clockAt(ms) }, WEBHOOKS, []);
    expect((await Promise.all([leaseAt(0), leaseAt(0), leaseAt(0)])).flat()).toMatchObject([{ attempts: 1 }]);
    expect(await leaseAt(15_000)).toEqual([]);
    expect(await leaseAt(55_000)).toMatchObject([{ attempts: 2 }]);
  });

  test('serves a healthy endpoint while another hangs on a backlog', async () => {
    const [hanging, healthy] = await Promise.all([subscribe(), subscribe()]);
    hanging.status = null;
    await fill(WEBHOOKS, hanging.id, 1000, new Date());
    await healthy.test();
    await eventually(() => hanging.requests.length >= 8);
    await healthy.test();
    expect(hanging.requests).toHaveLength(8);
  });

  test('forgets deliveries after thirty days', async () => {
    await fill(WEBHOOKS, receiverId(1), 2);
    const keptAfter = async (days) => {
      await forgetOldDeliveries({ db, clock: { now: () => new Date(Date.now() + days * 86_400_000) } });
      return (await db('webhook_deliveries')).length;
    };
    expect([await keptAfter(29), await keptAfter(31)]).toEqual([2, 0]);
  });
});
