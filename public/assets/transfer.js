// Keeps a transfer's page current, and tells the wallet that opened it. No message holds a claim link.
(function () {
  const POLL_MS = 1500;
  const FINAL = ['completed', 'refunded'];
  const { transaction, postsResult, postsChanges } = JSON.parse(document.currentScript.dataset.state);
  const wallet = window.opener || window.parent;

  // The window's name outlives a reload, and works where a frame has no storage.
  const told = `bridgelet ${transaction.id} `;
  const isFirst = !window.name.startsWith(told);
  const hasChanged = window.name !== told + transaction.status;
  if (wallet !== window && ((postsResult && isFirst) || (postsChanges && hasChanged))) {
    window.name = told + transaction.status;
    // SEP-24 gives the anchor no way to know the wallet's origin.
    wallet.postMessage({ transaction }, '*');
  }

  const copy = document.getElementById('copy');
  if (copy) {
    copy.hidden = false;
    copy.addEventListener('click', () => {
      getSelection().selectAllChildren(document.getElementById('claim-url'));
      // navigator.clipboard is closed to a frame unless the wallet has allowed it.
      if (document.execCommand('copy')) copy.textContent = 'Copied';
    });
  }

  async function poll() {
    try {
      const response = await fetch(`/transfer/state${location.search}`);
      if (response.status === 403) return;
      const latest = response.ok ? (await response.json()).transaction : transaction;
      if (['status', 'message', 'status_message'].some((field) => latest[field] !== transaction[field])) {
        location.replace(location.href);
        return;
      }
    } catch {
      // Offline for now.
    }
    setTimeout(poll, POLL_MS);
  }
  if (!FINAL.includes(transaction.status)) setTimeout(poll, POLL_MS);
})();
