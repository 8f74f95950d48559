import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import express from 'express';
import { customerRoutes } from './customers.js';
import { getRate } from './rates.js';

const digest = (text) => createHash('sha256').update(text).digest();

/** A customer with files arrives as multipart/form-data. Each file becomes a `File` in the body. */
async function readMultipart(req, _res, next) {
  if (Buffer.isBuffer(req.body)) {
    const parts = new Response(req.body, { headers: { 'Content-Type': req.get('Content-Type') } });
    req.body = Object.fromEntries(await parts.formData());
  }
  next();
}

/**
 * An example business server, on loopback. It keeps its customers in memory, in the `customers` map.
 * `key` is the anchor's BUSINESS_SERVER_KEY; `sendCode(number, code)` stands where your SMS provider would.
 * `POST /bank/payments` stands for your bank's notice of an incoming payment, and calls `onBankPayment`.
 */
export async function startBusinessServer({ port = 0, key, sendCode, onBankPayment }) {
  const customers = new Map();
  const server = express()
    .use((req, res, next) => {
      if (!key || timingSafeEqual(digest(req.get('X-Api-Key') ?? ''), digest(key))) next();
      else res.status(401).json({ error: 'X-Api-Key is wrong' });
    })
    .use(express.json(), express.raw({ type: 'multipart/form-data', limit: '20mb' }), readMultipart)
    .get('/rate', getRate)
    .post('/bank/payments', async (req, res) => {
      if (!onBankPayment) return res.status(404).json({ error: 'PLATFORM_API_KEY is not set' });
      await onBankPayment(req.body).then(
        () => res.status(204).end(),
        (error) => res.status(422).json({ error: error.message }),
      );
    })
    .use(customerRoutes(customers, sendCode))
    .listen(port, '127.0.0.1');
  await once(server, 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    customers,
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
