/** The claim page's script. It holds only what every screen needs; each way loads when it is chosen. */
import { looksSecret } from '../../common/pasted-secrets.js';
import { all, enableCopyButtons, pause, showLocalTimes } from '../shared/dom.js';
import { keepDestination } from './memory.js';
import { type Link, notLoaded, page, Problem, showProblem, showStatus } from './page.js';
import { followEnding } from './receipt.js';

const POLL_MS: Record<string, number> = { claiming: 1000, unfunded: 3000, app: 3000 };

/** Empties the field, so that the secret never reaches the server. */
function refuseSecrets(): void {
  for (const field of all<HTMLInputElement>('[data-no-secret]')) {
    const refuse = (event: Event): void => {
      if (!looksSecret(field.value)) return;
      event.preventDefault();
      field.value = '';
      showProblem(new Problem('SECRET_PASTED'));
    };
    field.addEventListener('input', refuse);
    field.form?.addEventListener('submit', refuse);
  }
}

async function reloadOnChange({ state }: Link, everyMs: number): Promise<void> {
  for (;;) {
    await pause(everyMs);
    try {
      const response = await fetch(`${location.pathname.replace(/\/$/, '')}/state`);
      const hasChanged = response.ok && ((await response.json()) as { state: string }).state !== state;
      if (hasChanged || response.status === 404) {
        location.replace(location.href);
        return;
      }
    } catch {
      // Offline for now.
    }
  }
}

async function start(link: Link): Promise<void> {
  const everyMs = POLL_MS[page.screen];
  if (everyMs) void reloadOnChange(link, everyMs);
  followEnding(link);
  for (const form of all('[data-claims]')) {
    form.addEventListener('submit', () => {
      keepDestination(link.id, form.dataset.claims ?? '');
      showStatus('sending');
    });
  }
  // The screen after the PIN answers a POST, which a reload would offer to send again.
  if (link.pin && page.screen !== 'review') history.replaceState(null, '', location.href);

  if (page.screen === 'wallet') (await import('./connected-wallet.js').catch(notLoaded)).start(link);
  if (page.screen === 'new') {
    showStatus('making');
    (await import('./new-wallet.js').catch(notLoaded)).start(link);
  }
}

showLocalTimes();
enableCopyButtons();
refuseSecrets();
if (page.link) start(page.link).catch(showProblem);
