/** A payout as the API gives it, and as a person reads it. Fields that are not named here pass on to the JSON. */
import { z } from 'zod';
import { codeOf } from '../../common/assets.js';
import { type Outcome, table } from './command.js';

const maybeText = z.string().nullish();

export const payoutSchema = z.looseObject({
  accountId: z.string(),
  publicKey: z.string(),
  amount: z.string(),
  asset: z.string(),
  status: z.string(),
  expiresAt: z.string(),
  escrow: z.looseObject({ contract: z.string() }).nullish(),
  claimUrl: maybeText,
  claimCode: maybeText,
  claimedAt: maybeText,
  destination: maybeText,
  closeTxHash: maybeText,
  note: maybeText,
  problem: maybeText,
});

export const money = (amount: string, asset: string): string =>
  `${amount.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1')} ${codeOf(asset)}`;

export function payoutOutcome(payout: z.output<typeof payoutSchema>): Outcome {
  const text = table([
    ['Payout', payout.accountId],
    ['Amount', money(payout.amount, payout.asset)],
    ['Status', payout.status],
    ['Escrow', payout.escrow?.contract],
    ['Pay it to', payout.status === 'pending_payment' && !payout.escrow ? payout.publicKey : null],
    ['Link', payout.claimUrl],
    ['Code', payout.claimCode],
    ['Note', payout.note],
    ['Expires', payout.closeTxHash ? null : payout.expiresAt],
    ['Claimed', payout.claimedAt],
    ['Destination', payout.destination],
    ['Transaction', payout.closeTxHash],
    ['Problem', payout.problem],
  ]);
  return { json: payout, text };
}
