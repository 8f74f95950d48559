import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, StartError } from '../common/errors.js';
import { createExpressServer, type ExpressApp } from '../common/express-server.js';
import { LIVENESS_PATH } from '../http/monitoring.js';

/** Longer than load balancers keep an idle connection, so that this side never closes one as it is reused. */
const KEEP_ALIVE_MS = 75_000;
const REQUEST_TIMEOUT_MS = 60_000;
const DRAIN_MS = 10_000;
const BACKLOG = 4096;

export interface Listener {
  port: number;
  /** Until this is called, every request is told that the server is starting. */
  serve(app: ExpressApp): void;
  /** Takes no new connection, and lets the requests under way finish. */
  stop(): Promise<void>;
}

const starting: RequestListener = (req, res) => {
  if (req.url === LIVENESS_PATH)
    return void res.setHeader('Content-Type', 'application/json').end('{"status":"ok"}');
  res.writeHead(503, { 'Content-Type': 'application/json', 'Retry-After': '1' });
  res.end(
    JSON.stringify({
      statusCode: 503,
      error: 'Service Unavailable',
      message: 'the server is starting',
      code: 'STARTING',
    }),
  );
};

export async function listen(host: string, port: number): Promise<Listener> {
  const { server, serve } = createExpressServer(
    { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_TIMEOUT_MS },
    starting,
  );
  try {
    await once(server.listen(port, host, BACKLOG), 'listening');
  } catch (error) {
    throw new StartError(`HOST and PORT cannot be used: ${messageOf(error)}`);
  }

  async function drain(): Promise<void> {
    const closed = once(server.close(), 'close');
    const sweep = setInterval(() => server.closeIdleConnections(), 20);
    const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
    await closed;
    clearInterval(sweep);
    clearTimeout(deadline);
  }

  let drained: Promise<void> | undefined;
  return {
    port: (server.address() as AddressInfo).port,
    serve,
    stop: () => (drained ??= drain()),
  };
}
