import { startBusinessServer } from '../../examples/business-server/server.js';
import { expectFailure, sixSubjects } from '../quotes/harness.js';
import { basics, multipart, photo, useCustomers } from './setup.js';

const world = useCustomers();
const subjects = sixSubjects();
const names = Object.keys(subjects);
const addressOf = (subject) => subject.split(':')[0];
const mayManage = (caller, owner) => caller === owner || (caller === 'account' && owner.startsWith('memo'));
const change = { first_name: 'Changed' };

function attemptsByAccount(subject) {
  const [account, memo] = subject.split(':');
  return [
    ['GET /sep12/customer', { account, memo }, 403],
    ['PUT /sep12/customer', { account, memo, ...change }, 403],
    [`DELETE /sep12/customer/${account}`, { memo }, 403],
  ];
}

/** Each way to name someone else's customer or file, and the status that it gets. A 200 must list nothing. */
const attemptsOn = ({ id, fileId, subject }, caller) => [
  ['GET /sep12/customer', { id }, 404],
  ['GET /sep12/customer', { transaction_id: `of ${subject}` }, 404],
  ['GET /sep12/customer', { transaction_id: `of ${caller} naming ${id}` }, 404],
  ['PUT /sep12/customer', { id, ...change }, 404],
  ['PUT /sep12/customer', { transaction_id: `of ${caller} naming ${id}`, ...change }, 404],
  ['PUT /sep12/customer', { photo_id_back_file_id: fileId }, 400],
  ['PUT /sep12/customer/verification', { id, mobile_number_verification: '123456' }, 404],
  ['PUT /sep12/customer/callback', { id, url: world.url }, 404],
  ['GET /sep12/customer/files', { file_id: fileId }, 200],
  ['GET /sep12/customer/files', { customer_id: id }, 200],
  [`DELETE /sep12/customer/${addressOf(caller)}`, { id }, 404],
  // A memo's token that gives its own account names itself, so it has no way to name the bare account.
  ...(subject === addressOf(caller) ? [] : attemptsByAccount(subject)),
];

let example;
beforeAll(async () => {
  example = await startBusinessServer({});
});
afterAll(() => example.stop());

describe.each(['this server', 'the business server'])('customers kept by %s', (keeper) => {
  const owned = {};
  const everything = async () => [
    await world.db('customers').orderBy('id'),
    await world.db('customer_files').orderBy('id'),
    JSON.stringify([...example.customers]),
  ];

  beforeEach(async () => {
    example.customers.clear();
    await world.start({
      businessServer: keeper === 'this server' ? null : world.businessServerAt(example.url),
    });
    for (const [name, subject] of Object.entries(subjects)) {
      const id = await world.register(subject, multipart({ ...basics, photo_id_front: photo }));
      owned[name] = { id, subject, fileId: (await world.upload(subject)).body.file_id };
      const transfer = { type: 'sep31-receiver', amount: null };
      world.transfers.set(`of ${subject}`, { ...transfer, owner: subject, customer: { subject } });
      for (const owner of Object.values(subjects))
        world.transfers.set(`of ${owner} naming ${id}`, {
          ...transfer,
          owner,
          customer: { id, namedBy: owner },
        });
    }
  });

  test('are closed to every other subject, on every route', async () => {
    const before = await everything();
    // The check comes before either keeper, so one caller is enough for the second.
    for (const caller of keeper === 'this server' ? names : ['memo 2']) {
      for (const owner of names.filter((name) => !mayManage(caller, name))) {
        const attempts = attemptsOn(owned[owner], subjects[caller]).map(async ([route, input, expected]) => {
          const { status, body } = await world.call(subjects[caller], route, input);
          const attempt = { caller, owner, route, input };
          expect({ attempt, status, files: body.files ?? [] }).toEqual({
            attempt,
            status: expected,
            files: [],
          });
        });
        await Promise.all(attempts);
      }
    }
    expect(await everything()).toEqual(before);
  });

  test('are chosen by memo only under the bare account', async () => {
    const seen = {};
    for (const name of names) {
      const { status, body } = await world.call(subjects[name], 'GET /sep12/customer', { memo: '01' });
      seen[name] = status === 200 ? (names.find((owner) => owned[owner].id === body.id) ?? 'nobody') : status;
    }
    expect(seen).toEqual({
      account: 'memo 1',
      other: 'nobody',
      'memo 1': 'memo 1',
      'memo 2': 403,
      'muxed 1': 'muxed 1',
      'muxed 2': 403,
    });
  });

  test("under a bare account's memos are that account's to manage", async () => {
    const { account } = subjects;
    const { id, fileId } = owned['memo 1'];
    expect(await world.register(account, { id, photo_id_front_file_id: fileId })).toBe(id);
    expect(await world.view(account, { transaction_id: `of ${account} naming ${id}` })).toMatchObject({ id });
    expectFailure(await world.put(account, { id, memo: '2' }), 400, /^id names another customer than memo/);

    const underText = await world.register(account, { memo: '1', memo_type: 'text' });
    expect(underText).not.toBe(id);
    await world.call(account, `DELETE /sep12/customer/${account}`, { memo: '1' });
    const others = names.filter((name) => name !== 'memo 1').map((name) => owned[name].id);
    expect((await world.db('customers').pluck('id')).sort()).toEqual([...others, underText].sort());
  });

  test('under a memo are all that its token changes, even when it gives the bare account', async () => {
    const { account, 'memo 1': caller } = subjects;
    expect(await world.register(caller, { account, ...change })).toBe(owned['memo 1'].id);
    expect((await world.call(caller, `DELETE /sep12/customer/${account}`)).status).toBe(200);
    expect(await world.view(account)).toMatchObject({ id: owned.account.id, status: 'ACCEPTED' });
  });

  test('can be named for SEP-31 by their base account alone', async () => {
    for (const caller of names) {
      for (const owner of names) {
        const { id } = owned[owner];
        const standing = await world.customers.standing(
          { id, namedBy: subjects[caller] },
          'sep31-sender',
          null,
        );
        const sameBase = (caller === 'other') === (owner === 'other');
        expect(standing).toMatchObject(
          sameBase ? { id, status: 'ACCEPTED' } : { id: null, status: 'NEEDS_INFO' },
        );
      }
    }
  });
});

test('every route asks for a token before anything else', async () => {
  await world.start();
  const routes = attemptsOn({ subject: subjects.account }, subjects.account).map(([route]) => route);
  for (const route of new Set([...routes, 'POST /sep12/customer/files']))
    expectFailure(await world.call(null, route), 403, /token is missing/);
});
