import { Refusal } from '../common/errors.js';

/** `cause` reads on from "transaction", the field that holds the signed challenge. */
export function invalidChallenge(cause: string): Refusal {
  return new Refusal('invalid', 'INVALID_CHALLENGE', `transaction ${cause}`);
}

export function invalidToken(cause: string): Refusal {
  return new Refusal('forbidden', 'INVALID_TOKEN', `the SEP-10 token ${cause}`);
}
