import { formatShortAmount } from '../common/amount.js';
import { codeOf } from '../common/assets.js';
import type { Payout } from '../payouts/payout.js';
import { plainStatus } from './status.js';
import { type TransferView, walletPays } from './transfer.js';

const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

function whyReturned({ transfer, claim, refunds }: TransferView, payout: Payout): string {
  if (claim?.status === 'failed' && claim.obstacle)
    return `It could not be delivered: ${claim.obstacle.message}.`;
  if (payout.funded_at) {
    if (payout.return_reason === 'cancelled') return 'It was cancelled.';
    return claim ? 'Its destination could not receive it in time.' : 'Nobody claimed the link in time.';
  }
  const limit = transfer.quote_id ? 'before its quote expired' : 'in time';
  return payout.held > 0n || refunds.length > 0
    ? `The full amount did not arrive ${limit}.`
    : `No payment arrived ${limit}.`;
}

function forTheSender(view: TransferView, payout: Payout): string | undefined {
  const { transfer, claim, refunds } = view;
  const show = (amount: bigint): string => `${formatShortAmount(amount)} ${codeOf(payout.asset)}`;
  if (payout.status === 'failed') return 'Its account could not be opened. No money was taken.';
  if (payout.status === 'pending_payment' && payout.held > 0n) {
    return `${show(payout.held)} has arrived, which is too little. Send the rest, or it goes back.`;
  }
  if (payout.return_reason) {
    const goesBack = payout.held > 0n || refunds.length > 0;
    return (
      whyReturned(view, payout) +
      (goesBack ? ' The money goes back to the account that paid, with no fee.' : '')
    );
  }
  if (!payout.funded_at) return undefined;
  const excess = refunds.reduce(
    (sum, { amount }) => sum + amount,
    payout.status === 'claimed' ? 0n : payout.held - payout.amount,
  );
  return (
    [
      transfer.amount !== null &&
        transfer.amount !== payout.amount &&
        `${show(payout.amount)} arrived instead of ${show(transfer.amount)}, so the amounts were adjusted.`,
      excess > 0n && `The extra ${show(excess)} goes back to the account that paid.`,
      payout.status === 'pending_claim' &&
        (claim ? claim.obstacle && sentence(claim.obstacle.message) : 'Give the link to the recipient.'),
    ]
      .filter(Boolean)
      .join(' ') || undefined
  );
}

function forTheRecipient({ transfer, claim }: TransferView, payout: Payout): string | undefined {
  if (claim?.status === 'paid')
    return payout.claimable_balance_id
      ? 'It was sent as a claimable balance. Claim it in your wallet.'
      : undefined;
  if (claim?.status === 'sending') return undefined;
  if (claim?.status === 'waiting') {
    if (payout.status === 'pending_payment') return 'The sender has yet to pay for this link.';
    return claim.obstacle ? sentence(claim.obstacle.message) : undefined;
  }
  if (transfer.route === 'offchain_in')
    return 'It could not be delivered on Stellar, so the anchor will refund it.';
  if (claim?.status === 'failed' && claim.obstacle)
    return `${sentence(claim.obstacle.message)} The link can still be claimed another way.`;
  if (payout.return_reason) return 'The link expired or was cancelled before it could be delivered.';
  return payout.status === 'claimed'
    ? 'The link was claimed to another destination.'
    : 'The sender has replaced this link.';
}

/** Why a transfer stands as it does, and why its amounts are not what was asked for. */
export function messageOf(view: TransferView): string | undefined {
  const { transfer, payout } = view;
  const status = plainStatus(view);
  const followsPayout =
    payout &&
    (transfer.stage === 'ledger' || transfer.stage === 'payable') &&
    transfer.office_status !== 'refunded';
  const derived = followsPayout
    ? walletPays(transfer)
      ? forTheSender(view, payout)
      : forTheRecipient(view, payout)
    : undefined;
  const waiting =
    status === 'pending_customer_info_update' ? 'More information about the customer is needed.' : undefined;
  return [transfer.message, derived].filter(Boolean).join(' ') || waiting;
}
