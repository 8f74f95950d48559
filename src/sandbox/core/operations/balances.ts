/** Moving an asset into and out of an account. An issuer makes and destroys its own asset freely. */
import { MAX_STROOPS } from '../../../common/amount.js';
import { type Asset, isIssuer } from '../assets.js';
import type { AccountId } from '../keys.js';
import type { Failure } from '../results.js';
import { type Account, availableBalance, findTrustline, type State, TrustFlag } from '../state.js';
import { fail } from './rules.js';

export function credit(state: State, id: AccountId, asset: Asset, amount: bigint): void {
  if (isIssuer(id, asset)) return;
  const account = state.existing(id);
  if (asset.type === 'native') {
    // A payment credits before it debits, so it can overflow with lumens that nobody has.
    if (account.balance + amount > MAX_STROOPS) fail('op_line_full');
    state.change(account, { balance: account.balance + amount });
    return;
  }
  const line = findTrustline(account, asset) ?? fail('op_no_trust');
  if (!(line.flags & TrustFlag.authorized)) fail('op_not_authorized');
  if (line.balance + amount > line.limit) fail('op_line_full');
  state.change(line, { balance: line.balance + amount });
}

export function debit(
  state: State,
  account: Account,
  asset: Asset,
  amount: bigint,
  [noTrust, notAuthorized]: readonly [Failure, Failure] = ['op_src_no_trust', 'op_src_not_authorized'],
): void {
  if (isIssuer(account.id, asset)) return;
  if (asset.type === 'native') {
    if (availableBalance(account) < amount) fail('op_underfunded');
    state.change(account, { balance: account.balance - amount });
    return;
  }
  const line = findTrustline(account, asset) ?? fail(noTrust);
  if (!(line.flags & TrustFlag.authorized)) fail(notAuthorized);
  if (line.balance < amount) fail('op_underfunded');
  state.change(line, { balance: line.balance - amount });
}
