import { randomUUID } from 'node:crypto';
import type { RequestHandler, Response } from 'express';
import type { Log } from '../common/log.js';

const HEADER = 'X-Request-Id';

export const requestIdOf = (res: Response): string | undefined => res.get(HEADER);

/** Gives each request an id, or keeps the one that it came with. It logs the route, never the URL with its tokens. */
export function logRequests(log: Log): RequestHandler {
  return (req, res, next) => {
    const given = req.get(HEADER);
    const requestId = given && /^[\w.-]{1,64}$/.test(given) ? given : randomUUID();
    res.setHeader(HEADER, requestId);
    if (log.isLevelEnabled('debug')) {
      const started = performance.now();
      res.once('finish', () => {
        const route = req.route
          ? `${req.baseUrl}${String((req.route as { path: unknown }).path)}`
          : undefined;
        log.debug(
          {
            requestId,
            method: req.method,
            route,
            status: res.statusCode,
            ms: Math.round(performance.now() - started),
          },
          'request',
        );
      });
    }
    next();
  };
}
