import { VERIFICATION_SUFFIX } from './submission.js';
import type { CustomerView, Standing } from './types.js';

export const NO_STANDING: Standing = { id: null, status: 'NEEDS_INFO', needed: {} };

/** `mayRead` is false for a caller who may name the customer, but not learn the reasons behind its status. */
export function standingOf(view: CustomerView, mayRead: boolean): Standing {
  const needed: Standing['needed'] = { ...view.fields };
  for (const [name, { status, error, ...field }] of Object.entries(view.provided_fields ?? {})) {
    if (status === 'REJECTED') needed[name] = { ...field, ...(mayRead && error && { error }) };
    if (status === 'VERIFICATION_REQUIRED')
      needed[name + VERIFICATION_SUFFIX] = {
        type: 'string',
        description: `${field.description}: the code sent to you`,
      };
  }
  const { id = null, status, message } = view;
  return { id, status, ...(mayRead && message && { message }), needed };
}
