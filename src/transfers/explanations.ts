import { formatShortAmount } from '../common/amount.js';
import { codeOf } from '../common/assets.js';
import { sentence, type Words, wordsFor } from '../common/languages.js';
import type { Payout } from '../payouts/payout.js';
import { plainStatus } from './status.js';
import { type TransferView, walletPays } from './transfer.js';

/** Who is told: a page speaks its reader's language, and the API English with plain numbers. */
export interface Voice extends Pick<Words, 'say' | 'stock' | 'amount'> {
  obstacle: (obstacle: { code: string; message: string }) => string;
}

const API_VOICE: Voice = {
  ...wordsFor([]),
  amount: (stroops, code) => `${formatShortAmount(stroops)} ${code}`,
  obstacle: ({ message }) => sentence(message),
};

type Sentences = (string | false | null | undefined)[];

function whyReturned({ say, obstacle }: Voice, view: TransferView, payout: Payout): Sentences {
  const { transfer, claim, refunds } = view;
  if (claim?.status === 'failed' && claim.obstacle) return [say('why.undelivered'), obstacle(claim.obstacle)];
  if (payout.funded_at) {
    if (payout.return_reason === 'cancelled') return [say('why.cancelled')];
    return [say(claim ? 'why.notReceived' : 'why.unclaimed')];
  }
  if (payout.held > 0n || refunds.length > 0)
    return [say(transfer.quote_id ? 'why.shortForQuote' : 'why.short')];
  return [say(transfer.quote_id ? 'why.unpaidForQuote' : 'stock.unpaid')];
}

function forTheSender(voice: Voice, view: TransferView, payout: Payout): Sentences {
  const { say, obstacle } = voice;
  const { transfer, claim, refunds } = view;
  const show = (amount: bigint): string => voice.amount(amount, codeOf(payout.asset));
  if (payout.status === 'failed') return [say('why.notOpened')];
  if (payout.status === 'pending_payment' && payout.held > 0n)
    return [say('why.tooLittle', { amount: show(payout.held) })];
  if (payout.return_reason) {
    const goesBack = payout.held > 0n || refunds.length > 0;
    return [...whyReturned(voice, view, payout), goesBack && say('why.goesBack')];
  }
  if (!payout.funded_at) return [];
  const excess = refunds.reduce(
    (sum, { amount }) => sum + amount,
    payout.status === 'claimed' ? 0n : payout.held - payout.amount,
  );
  return [
    transfer.amount !== null &&
      transfer.amount !== payout.amount &&
      say('why.adjusted', { amount: show(payout.amount), expected: show(transfer.amount) }),
    excess > 0n && say('why.extra', { amount: show(excess) }),
    payout.status === 'pending_claim' &&
      (claim ? claim.obstacle && obstacle(claim.obstacle) : say('why.giveLink')),
  ];
}

function forTheRecipient(
  { say, obstacle }: Voice,
  { transfer, claim }: TransferView,
  payout: Payout,
): Sentences {
  if (claim?.status === 'paid') return [payout.claimable_balance_id && say('why.claimableBalance')];
  if (claim?.status === 'sending') return [];
  if (claim?.status === 'waiting') {
    if (payout.status === 'pending_payment') return [say('why.senderToPay')];
    return [claim.obstacle && obstacle(claim.obstacle)];
  }
  if (transfer.route === 'offchain_in') return [say('why.anchorRefunds')];
  if (claim?.status === 'failed' && claim.obstacle) return [obstacle(claim.obstacle), say('why.anotherWay')];
  if (payout.return_reason) return [say('why.linkEnded')];
  return [say(payout.status === 'claimed' ? 'why.claimedElsewhere' : 'why.replaced')];
}

/** Why a transfer stands as it does, and why its amounts are not what was asked for. */
export function messageOf(view: TransferView, voice = API_VOICE): string | undefined {
  const { transfer, payout } = view;
  const followsPayout =
    payout &&
    (transfer.stage === 'ledger' || transfer.stage === 'payable') &&
    transfer.office_status !== 'refunded';
  const derived = followsPayout
    ? (walletPays(transfer) ? forTheSender : forTheRecipient)(voice, view, payout)
    : [];
  const waiting =
    plainStatus(view) === 'pending_customer_info_update' ? voice.say('why.needsInfo') : undefined;
  return [transfer.message && voice.stock(transfer.message), ...derived].filter(Boolean).join(' ') || waiting;
}
