/** A real Chromium, from PATH or from CHROMIUM_PATH. Nothing is downloaded. */
import { existsSync } from 'node:fs';
import path from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
/** Keeps the browser from calling anyone but the pages under test. */
const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

const executablePath = [
  process.env.CHROMIUM_PATH,
  ...(process.env.PATH ?? '')
    .split(path.delimiter)
    .flatMap((folder) => NAMES.map((name) => path.join(folder, name))),
].find((file) => file && existsSync(file));

/** For `browser.newContext`. */
export const PHONE = { viewport: { width: 375, height: 667 }, isMobile: true, hasTouch: true };

export async function launchBrowser() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: QUIET });
}

/** Like `describe`. With no browser it says so and runs nothing, or fails when REQUIRE_BROWSER=1. */
export function describeInBrowser(name, defineTests) {
  const cause = 'there is no Chromium on PATH or at CHROMIUM_PATH';
  if (executablePath) {
    describe(name, defineTests);
  } else if (process.env.REQUIRE_BROWSER === '1') {
    test(name, () => Promise.reject(new Error(`REQUIRE_BROWSER is set, but ${cause}.`)));
  } else {
    process.stderr.write(`Skipping "${name}": ${cause}.\n`);
    describe.skip(name, defineTests);
  }
}
