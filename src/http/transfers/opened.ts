import { LEDGER_WAIT_MS } from '../../payouts/waiters.js';
import { type TransferView, walletPays } from '../../transfers/transfer.js';
import type { Services } from '../services.js';

/** A wallet pays as soon as it has the answer, so the answer waits until the account can take the payment. */
export async function onceOpen({ waiters }: Services, view: TransferView): Promise<TransferView> {
  if (!view.payout || !walletPays(view.transfer)) return view;
  return {
    ...view,
    payout: await waiters.until(view.payout, LEDGER_WAIT_MS, ({ status }) => status !== 'initializing'),
  };
}
