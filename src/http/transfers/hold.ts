import type { ErrorRequestHandler } from 'express';

/** Stops a request before anything is stored, with an answer whose form a SEP prescribes. */
export class HeldForKyc extends Error {
  constructor(
    readonly status: number,
    readonly body: object,
  ) {
    super('held for KYC');
  }
}

export const answerHold: ErrorRequestHandler = (error, _req, res, next) => {
  if (error instanceof HeldForKyc) res.status(error.status).json(error.body);
  else next(error);
};
