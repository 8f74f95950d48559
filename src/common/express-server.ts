import {
  createServer,
  IncomingMessage,
  type RequestListener,
  type Server,
  type ServerOptions,
  ServerResponse,
} from 'node:http';

export type ExpressApp = RequestListener & { request: object; response: object };

/**
 * A server for an Express app that may come later. Express gives each request and response a new prototype, which
 * halves V8's speed on them, so this one makes them with the prototypes that the app wants.
 */
export function createExpressServer(
  options: ServerOptions,
  meanwhile?: RequestListener,
): { server: Server; serve: (app: ExpressApp) => void } {
  class Request extends IncomingMessage {}
  class Response<Of extends IncomingMessage> extends ServerResponse<Of> {}
  let handler = meanwhile;
  return {
    server: createServer({ ...options, IncomingMessage: Request, ServerResponse: Response }, (req, res) =>
      handler?.(req, res),
    ),
    serve(app) {
      app.request = Object.setPrototypeOf(Request.prototype, app.request) as object;
      app.response = Object.setPrototypeOf(Response.prototype, app.response) as object;
      handler = app;
    },
  };
}
