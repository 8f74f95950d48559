import type { Target } from './ownership.js';
import type { Submission } from './submission.js';
import type { CustomerView } from './types.js';

/** Who keeps and judges customers' data: this server, or the business server. Ownership is already checked. */
export interface Registry {
  view(target: Target): Promise<CustomerView>;
  /** Creates the customer if need be, and returns its id. */
  update(target: Target, submission: Submission): Promise<string>;
  /** Judges the customer anew, tells its callback of a new status and wakes its transfers. */
  refresh(subject: string): Promise<void>;
  /** Erases what is kept outside this server's database. */
  eraseElsewhere(subject: string): Promise<void>;
}
