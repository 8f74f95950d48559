import express from 'express';
import { startBusinessServer } from '../../examples/business-server/server.js';
import { parseAmount } from '../../dist/src/common/amount.js';
import { expectFailure, newSubject } from '../quotes/harness.js';
import { basics, photo, useCustomers } from './setup.js';

const world = useCustomers();
const subject = newSubject();
const erase = () => world.call(subject, `DELETE /sep12/customer/${subject}`);

describe('the example business server', () => {
  let example;
  const sentCodes = new Map();
  beforeEach(async () => {
    example = await startBusinessServer({
      key: 'shared key',
      sendCode: (number, code) => sentCodes.set(number, code),
    });
    await world.start({ businessServer: world.businessServerAt(example.url, 'shared key') });
  });
  afterEach(() => example.stop());

  test('keeps the fields and files, decides, and erases', async () => {
    expect(await world.view(subject)).not.toHaveProperty('id');
    const { file_id } = (await world.upload(subject)).body;
    const id = await world.register(subject, { ...basics, photo_id_front_file_id: file_id });
    const { photo_id_front: file, ...values } = example.customers.get(id).values;
    expect(values).toEqual(basics);
    expect([file.type, await file.text()]).toEqual(['image/png', photo.toString()]);
    expect(await world.customers.standing({ subject }, 'sep6', null)).toMatchObject({
      id,
      status: 'ACCEPTED',
    });
    expect((await world.dossier(id)).fields).toEqual({});
    expect(await world.db('customer_files')).toEqual([]);
    expectFailure(await world.decide(id, { status: 'ACCEPTED' }), 409, /business server reviews/);

    expect((await erase()).status).toBe(200);
    expect([example.customers.size, await world.db('customers')]).toEqual([0, []]);
    expect((await erase()).status).toBe(404);
  });

  test('verifies a mobile number, which the callback reports', async () => {
    const id = await world.register(subject, { ...basics, mobile_number: '+15550100' });
    const delivered = await world.watch(subject);
    const verify = (code) =>
      world.call(subject, 'PUT /sep12/customer/verification', { id, mobile_number_verification: code });
    expectFailure(await verify('0'), 400, /^mobile_number_verification is wrong$/);
    expect((await verify(sentCodes.get('+15550100'))).body.status).toBe('ACCEPTED');
    expect(await delivered()).toMatchObject([{ id, status: 'ACCEPTED' }]);
  });

  test('reports a change of its own, which wakes transfers and reaches the wallet', async () => {
    const id = await world.register(subject);
    const delivered = await world.watch(subject);
    world.changes.length = 0;
    example.customers.get(id).rejection = 'Not served here';
    expect((await world.call(null, `POST /platform/customers/${id}/changed`)).status).toBe(204);
    expect(world.changes).toEqual([{ id, subject }]);
    expect(await delivered()).toEqual([{ id, status: 'REJECTED', message: 'Not served here' }]);
    expect((await world.call(null, 'POST /platform/customers/unknown/changed')).status).toBe(404);
  });

  test('may know a customer before this server does', async () => {
    const id = await world.register(subject);
    await world.db('customers').delete();
    expect(await world.view(subject)).toMatchObject({ id, status: 'ACCEPTED' });
    expect(await world.view(subject, { id })).toMatchObject({ id });
  });
});

describe('a business server', () => {
  let requests;
  async function answerWith(body, status = 200) {
    requests = [];
    const url = await world.serve(express.json(), (req, res) => {
      requests.push({ ...req.query, ...req.body });
      res.status(status).json(body);
    });
    await world.start({ businessServer: world.businessServerAt(url) });
  }

  test('hears of the subject and the amount from the anchor, never from the wallet', async () => {
    await answerWith({ id: 'c1', status: 'PROCESSING', message: null, internal_note: 'private' });
    await world.register(`${subject}:7`, { ID: 'c2', Account: newSubject(), amount: '1', club: 'Chess' });
    expect(requests[0]).toEqual({ account: subject, memo: '7', memo_type: 'id', club: 'Chess' });
    await world.customers.standing({ id: 'c1', namedBy: subject }, 'sep31-sender', parseAmount('2.5'), 't1');
    expect(requests.at(-1)).toMatchObject({
      memo: '7',
      type: 'sep31-sender',
      amount: '2.5',
      transaction_id: 't1',
    });
    expect(await world.view(`${subject}:7`)).toEqual({ id: 'c1', status: 'PROCESSING' });
  });

  test('cannot give two subjects the same customer', async () => {
    await answerWith({ id: 'c1', status: 'ACCEPTED' });
    await world.register(subject);
    expectFailure(await world.call(newSubject(), 'GET /sep12/customer'), 503, /back office/);
    expectFailure(await world.put(newSubject(), basics), 503, /back office/);
  });

  test.each([
    ['status must be one of', { status: 'FINE' }, 200],
    ['id must be up to 128', { id: '../rate', status: 'ACCEPTED' }, 200],
    ['fields.city.type is required', { status: 'NEEDS_INFO', fields: { city: {} } }, 200],
    ['answered 500', { status: 'ACCEPTED' }, 500],
  ])('is not believed when the log says "%s"', async (cause, body, status) => {
    await answerWith(body, status);
    await expect(world.customers.standing({ subject }, 'sep6', null)).rejects.toMatchObject({
      kind: 'unavailable',
    });
    expect(world.logLines.join()).toContain(cause);
  });

  test('that fails to erase leaves the customer here, so that the wallet can try again', async () => {
    await answerWith({ id: 'c1', status: 'ACCEPTED' });
    await world.register(subject);
    await answerWith({}, 403);
    expect((await erase()).status).toBe(503);
    expect(await world.db('customers').pluck('id')).toEqual(['c1']);
  });
});
