/** Why a request was turned down. The HTTP layer maps each kind to one status. */
export type RefusalKind =
  | 'invalid'
  | 'unauthorized'
  | 'forbidden'
  | 'not_found'
  | 'conflict'
  | 'too_large'
  | 'unprocessable'
  | 'locked'
  | 'over_limit'
  | 'unavailable';

/** An expected "no". Its message is shown to the caller, so it never holds a secret. */
export class Refusal extends Error {
  constructor(
    readonly kind: RefusalKind,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** A refusal of one field of a request; `cause` reads on from the field's name. */
export function invalidField(field: string, cause: string): Refusal {
  return new Refusal('invalid', 'INVALID_INPUT', `${field} ${cause}`);
}

/** A fault that the operator must mend before the server can start. Shown without a stack. */
export class StartError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
