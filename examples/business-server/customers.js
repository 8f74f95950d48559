import { randomInt, randomUUID } from 'node:crypto';
import { Router } from 'express';

const TRIES = 5;
const FIELDS = {
  first_name: { type: 'string', description: 'First name' },
  last_name: { type: 'string', description: 'Last name' },
  email_address: { type: 'string', description: 'Email address' },
  mobile_number: { type: 'string', description: 'Mobile number', optional: true },
  photo_id_front: { type: 'binary', description: 'Photo of an identity document', optional: true },
};

function viewOf(customer) {
  if (customer?.rejection) return { id: customer.id, status: 'REJECTED', message: customer.rejection };
  const view = { id: customer?.id, status: 'ACCEPTED', fields: {}, provided_fields: {} };
  for (const [name, field] of Object.entries(FIELDS)) {
    if (customer?.values[name] === undefined) {
      view.fields[name] = field;
      if (!field.optional) view.status = 'NEEDS_INFO';
    } else if (name === 'mobile_number' && customer.verification) {
      view.provided_fields[name] = { ...field, status: 'VERIFICATION_REQUIRED' };
      view.status = 'NEEDS_INFO';
    } else {
      view.provided_fields[name] = { ...field, status: 'ACCEPTED' };
    }
  }
  return view;
}

/** Accepts whoever gives a name and an email address. A mobile number has to be confirmed with a code. */
export function customerRoutes(customers, sendCode) {
  const router = Router();
  // The anchor has checked that the account and memo are the caller's.
  const keyOf = ({ account, memo_type, memo }) => JSON.stringify([account, memo_type, memo]);
  const find = (parameters) => [...customers.values()].find(({ key }) => key === keyOf(parameters));

  router.get('/customer', (req, res) => res.json(viewOf(find(req.query))));

  router.put('/customer', (req, res) => {
    const { body } = req;
    const customer = find(body) ?? { id: randomUUID(), key: keyOf(body), values: {} };
    const { verification } = customer;
    if (verification && body.mobile_number_verification !== undefined) {
      if (verification.triesLeft-- <= 0 || String(body.mobile_number_verification) !== verification.code)
        return res.status(400).json({ error: 'mobile_number_verification is wrong' });
      delete customer.verification;
    }
    if (body.mobile_number !== undefined && body.mobile_number !== customer.values.mobile_number) {
      customer.verification = { code: String(randomInt(100_000, 1_000_000)), triesLeft: TRIES };
      sendCode(body.mobile_number, customer.verification.code);
    }
    for (const name of Object.keys(FIELDS)) customer.values[name] = body[name] ?? customer.values[name];
    customers.set(customer.id, customer);
    res.json(viewOf(customer));
  });

  router.delete('/customer/:id', (req, res) => {
    if (customers.delete(req.params.id)) res.status(204).end();
    else res.status(404).json({ error: 'there is no such customer' });
  });

  return router;
}
