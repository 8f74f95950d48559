/** The console works without this script, which adds live figures, local times, copying and dropping a file. */

const SHORTEST_REST_MS = 1500;
/** A page that is costly to make is asked for less often. */
const REST_PER_WORK = 20;
const LOCAL_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

function enhance(page: Document): void {
  for (const time of page.querySelectorAll('time'))
    time.textContent = LOCAL_TIME.format(new Date(time.dateTime));
  // Only a secure page has a clipboard.
  for (const button of page.querySelectorAll<HTMLElement>('[data-copy]')) button.hidden = !isSecureContext;
}

/** Each live part as the server last wrote it. One that is the same again keeps its focus and selection. */
const written = new Map(
  [...document.querySelectorAll('[data-live]')].map(({ id, innerHTML }) => [id, innerHTML]),
);

async function refresh(): Promise<void> {
  const response = await fetch(location.href);
  // The session has ended.
  if (response.redirected) location.assign(response.url);
  if (!response.ok || response.redirected) return;
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  for (const part of page.querySelectorAll('[data-live]')) {
    if (written.get(part.id) === part.innerHTML) continue;
    written.set(part.id, part.innerHTML);
    document.getElementById(part.id)?.replaceChildren(...part.childNodes);
    enhance(document);
  }
  document.body.toggleAttribute('data-changing', page.body.hasAttribute('data-changing'));
}

async function keepUpToDate(): Promise<void> {
  let restMs = SHORTEST_REST_MS;
  while (document.body.hasAttribute('data-changing')) {
    await new Promise((resolve) => setTimeout(resolve, restMs));
    if (document.hidden) continue;
    const started = performance.now();
    // With no connection, the next round tries again.
    await refresh().catch(() => undefined);
    restMs = Math.min(Math.max(SHORTEST_REST_MS, (performance.now() - started) * REST_PER_WORK), 30_000);
  }
}

async function copy(button: Element): Promise<void> {
  await navigator.clipboard.writeText(button.previousElementSibling?.textContent ?? '');
  button.textContent = 'Copied';
}

/** A file dropped anywhere on the page counts, since the browser would otherwise leave the page to open it. Its name labels the batch. */
function takeDrops(input: HTMLInputElement): void {
  const highlight = (isOver: boolean): void => void input.closest('.drop')?.classList.toggle('over', isOver);
  input.form?.addEventListener('formdata', ({ formData }) =>
    formData.set('name', input.files?.[0]?.name ?? ''),
  );
  addEventListener('dragover', (event) => {
    event.preventDefault();
    highlight(true);
  });
  addEventListener('dragleave', () => highlight(false));
  addEventListener('drop', (event) => {
    event.preventDefault();
    highlight(false);
    if (event.dataTransfer?.files.length === 1) input.files = event.dataTransfer.files;
  });
}

/** A second click must not upload a second draft. */
function submitOnce(form: HTMLFormElement): void {
  form.addEventListener('submit', (event) => {
    if (form.ariaBusy === 'true') event.preventDefault();
    form.ariaBusy = 'true';
  });
  addEventListener('pageshow', () => (form.ariaBusy = null));
}

document.addEventListener('click', ({ target }) => {
  if (target instanceof Element && target.matches('[data-copy]')) void copy(target);
});
document.querySelectorAll<HTMLInputElement>('.drop input').forEach(takeDrops);
document.querySelectorAll<HTMLFormElement>('form[data-once]').forEach(submitOnce);
enhance(document);
void keepUpToDate();
