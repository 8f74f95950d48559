/** Errors in Horizon's shape. Clients match on `type`, `status` and `extras`. */
import type { NextFunction, Request, Response } from 'express';

const KINDS = {
  bad_request: [400, 'Bad Request'],
  transaction_malformed: [400, 'Transaction Malformed'],
  transaction_failed: [400, 'Transaction Failed'],
  not_found: [404, 'Resource Missing'],
  not_acceptable: [406, 'Not Acceptable'],
  before_history: [410, 'Data Requested Is Before Recorded History'],
  unsupported_media_type: [415, 'Unsupported Media Type'],
  server_error: [500, 'Internal Server Error'],
  service_unavailable: [503, 'Service Unavailable'],
  transaction_submission_timeout: [504, 'Transaction Submission Timeout'],
} as const;

export class Problem extends Error {
  constructor(
    readonly kind: keyof typeof KINDS,
    detail: string,
    readonly extras?: object,
  ) {
    super(detail);
  }
}

export function notFound(): never {
  throw new Problem(
    'not_found',
    'Nothing is at this URL: the record does not exist, or the sandbox does not serve it.',
  );
}

export function invalidField(field: string, reason: string): never {
  throw new Problem('bad_request', 'A parameter of the request is invalid.', {
    invalid_field: field,
    reason,
  });
}

function asProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  // Express gives a 4xx status to a URL or a body that it cannot read.
  if (error instanceof Error && 'status' in error && Number(error.status) < 500) {
    return new Problem('bad_request', `The request could not be read: ${error.message}`);
  }
  process.emitWarning(error instanceof Error ? error : String(error));
  return new Problem('server_error', 'The sandbox failed to answer this request.');
}

export function sendProblem(error: unknown, _request: Request, response: Response, next: NextFunction): void {
  if (response.headersSent) {
    next(error);
    return;
  }
  const { kind, message, extras } = asProblem(error);
  const [status, title] = KINDS[kind];
  response.writeHead(status, { 'Content-Type': 'application/problem+json; charset=utf-8' });
  response.end(
    JSON.stringify({
      type: `https://stellar.org/horizon-errors/${kind}`,
      title,
      status,
      detail: message,
      extras,
    }),
  );
}
