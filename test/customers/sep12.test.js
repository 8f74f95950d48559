import { parseAmount } from '../../dist/src/common/amount.js';
import { isSep9Field } from '../../dist/src/customers/sep9.js';
import { demoToml, expectFailure, newSubject } from '../quotes/harness.js';
import { basics, multipart, photo, reviewedToml, useCustomers } from './setup.js';

const world = useCustomers();
const subject = newSubject();
const MB = 1024 ** 2;
const tiersToml = `${demoToml.replace('upload_mb = 10', 'upload_mb = 1').replace('subject = 50', 'subject = 2')}
[[kyc.rules]]
types = ["sep6"]
above = "500"
fields = ["id_type", "photo_id_front"]
optional_fields = ["club"]
[[kyc.rules]]
types = ["sep31-receiver"]
fields = ["bank_account_number"]
[kyc.fields]
id_type = { choices = ["passport", "id_card"] }
club = { description = "Your club" }
`;
const listFiles = async (query) => (await world.call(subject, 'GET /sep12/customer/files', query)).body.files;

beforeEach(() => world.start({ toml: tiersToml }));

describe('a customer', () => {
  test('is added, read, given a photo and deleted by the wallet SDK', async () => {
    const sep12 = await (
      await world.walletAnchor()
    ).sep12({ token: await world.tokenOf(subject), account: subject });
    const { id } = await sep12.add({ type: 'sep24', sep9Info: { first_name: 'Given' } });
    const partial = await sep12.getCustomer({ id });
    expect(partial).toMatchObject({
      status: 'NEEDS_INFO',
      provided_fields: { first_name: { status: 'ACCEPTED' } },
    });
    expect(Object.keys(partial.fields)).toEqual(['last_name', 'email_address']);

    expect(await sep12.update({ id, sep9Info: basics, sep9BinaryInfo: { photo_id_front: photo } })).toEqual({
      id,
    });
    expect(await sep12.getCustomer({ type: 'sep24' })).toMatchObject({
      status: 'ACCEPTED',
      provided_fields: { photo_id_front: { type: 'binary', status: 'ACCEPTED' } },
    });
    await sep12.delete();
    expectFailure(await world.call(subject, 'GET /sep12/customer', { id }), 404, /^id names no customer/);
    expect(world.changes).toEqual([1, 2, 3].map(() => ({ id, subject })));
  });

  test('who is unknown needs the fields and has no id', async () => {
    const field = { type: 'string', description: expect.any(String) };
    expect(await world.view(subject)).toEqual({
      status: 'NEEDS_INFO',
      fields: { first_name: field, last_name: field, email_address: field },
    });
    expectFailure(await world.call(subject, `DELETE /sep12/customer/${subject}`), 404, /no customer/);
    expectFailure(
      await world.call(subject, 'PUT /sep12/customer/callback', { url: world.url }),
      404,
      /no customer/,
    );
  });

  test('is one customer however racing requests encode it', async () => {
    const ids = await Promise.all([
      world.register(subject, { given_name: 'Given', occupation: 2512 }),
      world.register(subject, new URLSearchParams({ family_name: 'Family', account: subject })),
      world.register(subject, multipart({ email_address: basics.email_address })),
    ]);
    expect(new Set(ids).size).toBe(1);
    expect(await world.dossier(ids[0])).toMatchObject({
      status: 'ACCEPTED',
      fields: { occupation: { value: '2512' } },
    });
  });

  test('keeps neither unknown fields nor card data that no rule asks for', async () => {
    const id = await world.register(subject, {
      club: 'Chess',
      shoe_size: '42',
      'card.cvc': '123',
      constructor: 'x',
    });
    expect(Object.keys((await world.dossier(id)).fields)).toEqual(['club']);
    expect(['given_name', 'organization.bank_name', 'club', 'constructor'].map(isSep9Field)).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });

  test('needs more for another type, or for a larger transfer', async () => {
    const id = await world.register(subject);
    const standing = (type, amount) =>
      world.customers.standing({ subject }, type, amount && parseAmount(amount));
    expect(await standing('sep6', '500')).toEqual({ id, status: 'ACCEPTED', needed: {} });
    expect(await standing('sep24', '501')).toMatchObject({ status: 'ACCEPTED' });
    expect(Object.keys((await standing('sep31-receiver', null)).needed)).toEqual(['bank_account_number']);

    world.transfers.set('large', {
      owner: subject,
      customer: { subject },
      type: 'sep6',
      amount: parseAmount('501'),
    });
    expect(await world.view(subject, { transaction_id: 'large' })).toMatchObject({
      status: 'NEEDS_INFO',
      fields: {
        id_type: { choices: ['passport', 'id_card'] },
        photo_id_front: { type: 'binary' },
        club: { optional: true },
      },
    });
    const upload = { field: 'photo_id_front', contentType: 'image/png', bytes: photo };
    expect(await world.customers.submit(subject, 'sep24', { id_type: 'passport' }, [upload])).toEqual({ id });
    expect(await standing('sep6', '501')).toMatchObject({ status: 'ACCEPTED' });
  });

  test.each([
    [{ type: 'vip' }, 400, /^type must be one of: sep6/],
    [{ email_address: 'nobody' }, 400, /^email_address must be an email address$/],
    [{ birth_date: '2001-02-30' }, 400, /^birth_date must be a date/],
    [{ occupation: 'baker' }, 400, /^occupation must be a number$/],
    [{ id_type: 'library card' }, 400, /^id_type must be one of: passport, id_card$/],
    [{ first_name: { a: 1 } }, 400, /^first_name must be text$/],
    [{ first_name: '  ' }, 400, /^first_name must have at least 1/],
    [{ address: 'x'.repeat(1001) }, 400, /^address must have at most 1000 characters$/],
    [{ photo_id_front: 'text' }, 400, /^photo_id_front must be a file/],
    [multipart({ first_name: photo }), 400, /^first_name must be text, not a file$/],
    [{ photo_id_front_file_id: 'file_1' }, 400, /^photo_id_front_file_id names no file/],
    [{ memo: '18446744073709551616' }, 400, /^memo must be a whole number/],
    [{ memo: 'abc', memo_type: 'hash' }, 400, /^memo must be 32 bytes/],
    [{ email_address_verification: '123456' }, 400, /needs no verification$/],
    [{ id: 'unknown' }, 404, /^id names no customer/],
    [{ transaction_id: 'unknown' }, 404, /^transaction_id names no transaction/],
    [multipart({ photo_id_front: Buffer.alloc(MB + 1) }), 413, /1 MB/],
  ])('is not created by bad input %#', async (input, status, message) => {
    expectFailure(await world.put(subject, input), status, message);
    expect(await world.db('customers')).toEqual([]);
  });

  test('is not changed, and no callback is queued, if waking its transfers fails', async () => {
    await world.register(subject, { first_name: 'Given' });
    await world.watch(subject);
    await world.start({ onChange: () => Promise.reject(new Error('no luck')) });
    expect((await world.put(subject, basics)).status).toBe(500);
    expect(await world.view(subject)).toMatchObject({ status: 'NEEDS_INFO' });
    expect(await world.db('deliveries')).toEqual([]);
    expect(world.logLines.join()).not.toContain(basics.email_address);
  });
});

describe('files', () => {
  test('are attached by id, once, and dropped when replaced', async () => {
    const { body: file } = await world.upload(subject);
    const info = { file_id: file.file_id, content_type: 'image/png', size: photo.length };
    expect(file).toEqual({ ...info, customer_id: null, expires_at: expect.any(String) });
    const id = await world.register(subject, { photo_id_front_file_id: file.file_id });
    await world.register(subject, { photo_id_front_file_id: file.file_id });
    await world.register(subject, multipart({ photo_id_front: photo }));
    expect(await listFiles({ customer_id: id })).toEqual([{ ...info, customer_id: id }]);
    expectFailure(
      await world.put(subject, { photo_id_back_file_id: file.file_id }),
      400,
      /no file of yours that is free/,
    );

    await world.register(subject, multipart({ photo_id_front: Buffer.from('sharper') }));
    expect(await listFiles({ file_id: file.file_id })).toEqual([]);
    expect(await listFiles({ customer_id: id })).toMatchObject([{ size: 7 }]);
  });

  test('expire after a day unless attached', async () => {
    const loose = (await world.upload(subject)).body.file_id;
    const id = await world.register(subject, multipart({ photo_id_front: photo }));
    world.advance(86_400);
    expectFailure(await world.put(subject, { photo_id_back_file_id: loose }), 400, /names no file/);
    await world.customers.forgetExpired();
    expect(await world.db('customer_files').pluck('customer_id')).toEqual([id]);
  });

  test('stay within the quota of their subject', async () => {
    const answers = await Promise.all([1, 2, 3].map(() => world.upload(subject, Buffer.alloc(MB))));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 413]);
    expectFailure(await world.put(subject, multipart({ photo_id_front: photo })), 413, /2 MB are kept/);
    expect((await world.upload(newSubject())).status).toBe(200);
  });

  test('need a file to upload and an id to list', async () => {
    expectFailure(
      await world.call(subject, 'POST /sep12/customer/files', { file: 'text' }),
      400,
      /^file is required/,
    );
    expectFailure(
      await world.call(subject, 'GET /sep12/customer/files'),
      400,
      /^file_id or customer_id is required/,
    );
  });
});

describe('personal data', () => {
  test('is encrypted at rest, and opens in no other row', async () => {
    const other = newSubject();
    await world.register(subject, multipart({ ...basics, photo_id_front: photo }));
    await world.register(other, { city: 'Town' });
    const { record } = await world.db('customers').where({ subject }).first();
    const { content } = await world.db('customer_files').first();
    for (const plain of [...Object.entries(basics).flat(), photo])
      expect(Buffer.concat([record, content]).includes(plain)).toBe(false);

    await world.db('customers').where({ subject: other }).update({ record });
    expect((await world.call(other, 'GET /sep12/customer')).status).toBe(500);
  });

  test('is erased with its files, its uploads and its queued callbacks', async () => {
    await world.register(subject, multipart({ photo_id_front: photo }));
    await world.upload(subject);
    await world.watch(subject);
    await world.register(subject);
    const counts = () =>
      Promise.all(
        ['customers', 'customer_files', 'deliveries'].map(async (table) => (await world.db(table)).length),
      );
    expect(await counts()).toEqual([1, 2, 1]);
    expect((await world.call(subject, `DELETE /sep12/customer/${subject}`)).status).toBe(200);
    expect(await counts()).toEqual([0, 0, 0]);
  });
});

describe('the start', () => {
  const onPublic = (toml, allowed) =>
    world.start({ toml, settings: { STELLAR_NETWORK: 'public', ALLOW_AUTO_ACCEPT_KYC: allowed } });

  test('refuses automatic acceptance on the public network, unless it is allowed', async () => {
    await expect(onPublic(demoToml, false)).rejects.toThrow(/ALLOW_AUTO_ACCEPT_KYC/);
    await expect(onPublic(demoToml, true)).resolves.toBeUndefined();
    await expect(onPublic(reviewedToml, false)).resolves.toBeUndefined();
  });

  test.each([
    [/names frist_name, which is not in SEP-9/, demoToml.replace('"first_name"', '"frist_name"')],
    [/write given_name as first_name/, demoToml.replace('"first_name"', '"given_name"')],
    [/kyc.rules must have a rule for sep24/, demoToml.replace('"sep24", "sep31', '"sep31')],
    [/\[kyc.fields.club\] needs a description/, `${demoToml}[kyc.fields.club]\n`],
  ])('is refused with %s', async (message, toml) => {
    await expect(world.start({ toml })).rejects.toThrow(message);
  });
});
