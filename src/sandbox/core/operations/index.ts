import type { Operation, OperationType } from '../operation.js';
import { accountMerge, bumpSequence, createAccount, manageData } from './accounts.js';
import {
  claimClaimableBalance,
  clawbackClaimableBalance,
  createClaimableBalance,
} from './claimable-balances.js';
import { pathPaymentStrictReceive, pathPaymentStrictSend, payment } from './payments.js';
import { fail, type Rules } from './rules.js';
import { setOptions } from './set-options.js';
import { beginSponsoring, endSponsoring, revokeSponsorship } from './sponsorship.js';
import { allowTrust, changeTrust, clawback, setTrustLineFlags } from './trust.js';

/** Only a Soroban transaction can run these, and it goes to the host as a whole. */
const notClassic = (): never => fail('op_not_supported');

const RULES: { [T in OperationType]: Rules<T> } = {
  create_account: createAccount,
  payment,
  path_payment_strict_receive: pathPaymentStrictReceive,
  path_payment_strict_send: pathPaymentStrictSend,
  set_options: setOptions,
  change_trust: changeTrust,
  allow_trust: allowTrust,
  account_merge: accountMerge,
  manage_data: manageData,
  bump_sequence: bumpSequence,
  create_claimable_balance: createClaimableBalance,
  claim_claimable_balance: claimClaimableBalance,
  begin_sponsoring_future_reserves: beginSponsoring,
  end_sponsoring_future_reserves: endSponsoring,
  revoke_sponsorship: revokeSponsorship,
  clawback,
  clawback_claimable_balance: clawbackClaimableBalance,
  set_trust_line_flags: setTrustLineFlags,
  invoke_host_function: { threshold: () => 'medium', apply: notClassic },
  extend_footprint_ttl: { threshold: () => 'low', apply: notClassic },
  restore_footprint: { threshold: () => 'low', apply: notClassic },
  unsupported: { threshold: () => 'medium', apply: () => fail('op_not_supported') },
};

export function rulesFor<T extends OperationType>(operation: Operation<T>): Rules<T> {
  return RULES[operation.type];
}
