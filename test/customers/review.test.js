import { demoToml, expectFailure, newSubject } from '../quotes/harness.js';
import { basics, multipart, photo, reviewedToml, useCustomers } from './setup.js';

const world = useCustomers();
const subject = newSubject();
const statusOf = async () => (await world.view(subject)).status;
const standing = () => world.customers.standing({ subject }, 'sep24', null);
const rejectLastName = {
  fields: { last_name: { status: 'REJECTED', error: 'Not the one on the document' } },
};

describe('the review', () => {
  beforeEach(() => world.start({ toml: reviewedToml }));

  test('shows the operator the longest wait first, with values and files', async () => {
    const id = await world.register(`${subject}:7`, multipart({ ...basics, photo_id_front: photo }));
    world.advance(1);
    const later = await world.register(newSubject());
    world.advance(1);
    await world.register(`${subject}:7`, { city: 'Town' });
    expect(await world.queue()).toEqual([id, later]);

    const { fields, ...dossier } = await world.dossier(id);
    expect(dossier).toMatchObject({ account: subject, memo: '7', memo_type: 'id', status: 'PROCESSING' });
    expect(fields.first_name).toEqual({ status: 'PROCESSING', value: 'Given' });
    const fileOf = (owner) =>
      world.call(null, `GET /platform/customers/${owner}/files/${fields.photo_id_front.file_id}`);
    const file = await fileOf(id);
    expect([file.body, file.headers.get('Content-Disposition')]).toEqual([photo, 'attachment']);
    expect((await fileOf(later)).status).toBe(404);

    expect((await world.decide(id, { status: 'ACCEPTED' })).body.status).toBe('ACCEPTED');
    expect(await world.queue()).toEqual([later]);
  });

  test('asks again for a rejected field, and signed callbacks report each status until the decision', async () => {
    const id = await world.register(subject, { first_name: 'Given' });
    const delivered = await world.watch(subject);
    await world.register(subject);
    await world.decide(id, { status: 'ACCEPTED', ...rejectLastName });
    const rejected = await world.view(subject);
    expect(Object.keys(rejected.fields)).toEqual(['last_name']);
    expect((await standing()).needed).toMatchObject({ last_name: { error: 'Not the one on the document' } });
    await world.register(subject, { last_name: 'Corrected' });
    await world.decide(id, { fields: { last_name: { status: 'ACCEPTED' } } });
    await world.register(subject, { last_name: 'Married' });

    const bodies = await delivered();
    expect(bodies.map(({ status }) => status)).toEqual([
      'PROCESSING',
      'NEEDS_INFO',
      'PROCESSING',
      'ACCEPTED',
    ]);
    expect(bodies[1]).toEqual(rejected);
    expect(world.changes).toHaveLength(6);
  });

  test.each([
    ['the same values', basics, 'ACCEPTED'],
    ['the same photo', multipart({ photo_id_front: photo }), 'ACCEPTED'],
    ['another name', { first_name: 'Other' }, 'PROCESSING'],
    ['another photo', multipart({ photo_id_front: Buffer.from('other') }), 'PROCESSING'],
    ['a bank account that no rule asks for', { bank_account_number: '123' }, 'PROCESSING'],
  ])('of an accepted customer who sends %s', async (_name, input, status) => {
    await world.decide(await world.register(subject, multipart({ ...basics, photo_id_front: photo })), {
      status: 'ACCEPTED',
    });
    await world.register(subject, input);
    expect(await statusOf()).toBe(status);
  });

  test('never accepts a value that the operator has not seen', async () => {
    const id = await world.register(subject);
    const { version } = await world.dossier(id);
    await world.register(subject, { first_name: 'Swapped' });
    expectFailure(await world.decide(id, { status: 'ACCEPTED', version }), 409, /^version is out of date/);
    expectFailure(
      await world.decide(id, { status: 'ACCEPTED', version: undefined }),
      400,
      /^version is required/,
    );
    expect(await statusOf()).toBe('PROCESSING');
  });

  test('rejects a customer until the operator says otherwise', async () => {
    const id = await world.register(subject);
    await world.decide(id, { status: 'REJECTED', message: 'Not served here', version: undefined });
    expect(await standing()).toEqual({ id, status: 'REJECTED', message: 'Not served here', needed: {} });
    expect(await world.customers.standing({ id, namedBy: `${subject}:1` }, 'sep24', null)).toEqual({
      id,
      status: 'REJECTED',
      needed: {},
    });
    expectFailure(await world.put(subject, basics), 400, /was rejected/);
    expect(await world.queue()).toEqual([]);
    await world.decide(id, { status: 'ACCEPTED' });
    expect(await statusOf()).toBe('ACCEPTED');
  });

  test.each([
    [{}, /must have status or fields/],
    [{ status: 'REJECTED', ...rejectLastName }, /^message is required/],
    [{ fields: { last_name: { status: 'REJECTED' } } }, /^fields.last_name.error is required/],
    [{ fields: { last_name: { status: 'FINE' } } }, /^fields.last_name.status must be one of/],
    [{ fields: { ...rejectLastName.fields, city: { status: 'ACCEPTED' } } }, /^fields.city is not a field/],
  ])('applies nothing of %j', async (decision, message) => {
    const id = await world.register(subject);
    const before = await world.dossier(id);
    expectFailure(await world.decide(id, decision), 400, message);
    expect(await world.dossier(id)).toEqual(before);
  });

  test('is not overruled by automatic acceptance', async () => {
    await world.start({ toml: demoToml });
    await world.decide(await world.register(subject), rejectLastName);
    for (const name of ['Family', 'Another']) {
      await world.register(subject, { last_name: name });
      expect(await statusOf()).toBe('PROCESSING');
    }
  });
});

describe('verification', () => {
  let id;
  const setCode = (code) =>
    world.decide(id, { fields: { email_address: { status: 'VERIFICATION_REQUIRED', code } } });
  const verify = (code) =>
    world.call(subject, 'PUT /sep12/customer/verification', { id, email_address_verification: code });

  beforeEach(async () => {
    await world.start({ toml: `${demoToml}[kyc.fields.email_address]\nverify = true\n` });
    id = await world.register(subject);
  });

  test("waits for the operator's code, which accepts the field", async () => {
    expect(await standing()).toMatchObject({
      status: 'NEEDS_INFO',
      needed: { email_address_verification: { type: 'string' } },
    });
    expect(await world.queue()).toEqual([id]);
    expectFailure(await verify('123456'), 400, /until the anchor has sent a code/);
    expect(JSON.stringify((await setCode('482913')).body.fields)).not.toContain('482913');
    expect(await world.queue()).toEqual([]);
    for (const code of [482913, '482913'])
      expect((await verify(code)).body).toMatchObject({ id, status: 'ACCEPTED' });
  });

  test('allows five tries, racing ones too', async () => {
    await setCode('482913');
    const answers = await Promise.all([1, 2, 3, 4, 5, 6, 7].map((guess) => verify(`00000${guess}`)));
    expect(answers.filter(({ body }) => /wrong/.test(body.error))).toHaveLength(5);
    expectFailure(await verify('482913'), 400, /until the anchor has sent a code/);
    expect(await world.queue()).toEqual([id]);
  });

  test('takes no code after an hour', async () => {
    await setCode('482913');
    world.advance(3600);
    expectFailure(await verify('482913'), 400, /has expired/);
  });

  test('works in PUT /customer, but never for another value than the one that got the code', async () => {
    await setCode('482913');
    await world.register(subject, {
      email_address: 'other@example.com',
      email_address_verification: '482913',
    });
    expect(await statusOf()).toBe('NEEDS_INFO');
    await setCode('771204');
    await world.register(subject, { email_address_verification: '771204' });
    expect(await statusOf()).toBe('ACCEPTED');
  });
});
