/** Keeps a transfer's page current, and tells the wallet that opened it. No message holds a claim link. */
import { enableCopyButtons, one, pause, showLocalTimes } from '../shared/dom.js';

const POLL_MS = 1500;
const FINAL = ['completed', 'refunded'];
const SHOWN = ['status', 'message', 'status_message'] as const;

interface State {
  transaction: { id: string; status: string; message?: string; status_message?: string };
  postsResult: boolean;
  postsChanges: boolean;
}

const { transaction, postsResult, postsChanges } = JSON.parse(
  one('[data-state]').dataset.state ?? '',
) as State;

function tellWallet(): void {
  const wallet = (window.opener as Window | null) ?? window.parent;
  // The window's name outlives a reload, and works where a frame has no storage.
  const told = `bridgelet ${transaction.id} `;
  const isFirst = !window.name.startsWith(told);
  const hasChanged = window.name !== told + transaction.status;
  if (wallet !== window && ((postsResult && isFirst) || (postsChanges && hasChanged))) {
    window.name = told + transaction.status;
    // SEP-24 gives the anchor no way to know the wallet's origin.
    wallet.postMessage({ transaction }, '*');
  }
}

async function reloadOnChange(): Promise<void> {
  for (;;) {
    await pause(POLL_MS);
    try {
      const response = await fetch(`/transfer/state${location.search}`);
      if (response.status === 403) return;
      const latest = response.ok ? ((await response.json()) as State).transaction : transaction;
      if (SHOWN.some((field) => latest[field] !== transaction[field])) {
        location.replace(location.href);
        return;
      }
    } catch {
      // Offline for now.
    }
  }
}

tellWallet();
enableCopyButtons();
showLocalTimes();
if (!FINAL.includes(transaction.status)) void reloadOnChange();
