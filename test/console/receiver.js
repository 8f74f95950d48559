import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { eventually } from '../support/processes.js';
import { world } from '../transfers/setup.js';

/** Subscribes local servers for the tests of one group, and removes them after each. */
export function useReceivers() {
  const started = [];
  afterEach(() => Promise.all(started.splice(0).map((stop) => stop())));

  /** Set `status` to what it answers, or to `null` for no answer at all. */
  return async function subscribe(fields, headers) {
    const receiver = { status: 200, requests: [] };
    const server = createServer(async (req, res) => {
      const body = await text(req);
      receiver.requests.push({ headers: req.headers, body, payload: JSON.parse(body) });
      if (receiver.status) res.writeHead(receiver.status).end('an answer\0');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${server.address().port}/private-path`;
    const created = await world.api('/webhooks', {
      body: { url, events: ['batch.completed'], ...fields },
      headers,
    });
    expect(created.status).toBe(201);
    const api = (route, options) =>
      world.api(`/webhooks/${created.body.id}${route}`, { headers, ...options });
    started.push(async () => {
      await api('', { method: 'DELETE' });
      server.close().closeAllConnections();
    });

    return Object.assign(receiver, created.body, {
      api,
      deliveries: async (filter = '') => (await api(`/deliveries?${filter}`)).body.data,
      heard: (event, { accountId }) =>
        eventually(
          () =>
            receiver.requests.find(
              ({ payload }) => payload.event === event && payload.accountId === accountId,
            ),
          event,
        ),
      /** Sends a test event, and resolves with the request that it made. */
      async test() {
        const { id } = (await api('/test', { method: 'POST' })).body;
        return eventually(() => receiver.requests.find(({ payload }) => payload.id === id));
      },
    });
  };
}
