import path from 'node:path';
import { Eta } from 'eta';
import type { RequestHandler, Response } from 'express';
import { formatShortAmount } from '../../common/amount.js';
import { packageRoot } from '../../common/package-root.js';
import type { FailureWriter } from '../errors.js';

const eta = new Eta({
  views: path.join(packageRoot, 'public', 'templates'),
  cache: true,
  rmWhitespace: true,
});
const POLICY =
  "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'";
const TIME = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeStyle: 'short', timeZone: 'UTC' });

export interface Page {
  title: string;
  error?: string;
  /** Seconds until the page loads itself again. */
  refresh?: number;
  [value: string]: unknown;
}

/** A page's URL is a credential, so it is never cached, indexed or passed on. Wallets embed theirs. */
export function pageHeaders(organisation: string, { embeddable }: { embeddable: boolean }): RequestHandler {
  return (_req, res, next) => {
    res.locals.organisation = organisation;
    res.set('X-Robots-Tag', 'noindex, nofollow');
    res.set('Content-Security-Policy', embeddable ? POLICY : `${POLICY}; frame-ancestors 'none'`);
    if (embeddable) {
      res.removeHeader('X-Frame-Options');
      // It would cut a popup off from the wallet that waits for its message.
      res.removeHeader('Cross-Origin-Opener-Policy');
    }
    next();
  };
}

/** Templates escape every value. */
export function render(res: Response, template: string, page: Page): void {
  res.type('html').send(eta.render(template, { ...res.locals, ...page }));
}

/** An API's message as a sentence. */
export const sentence = (message: string): string => `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;

export const showAmount = (amount: bigint, code: string): string => `${formatShortAmount(amount)} ${code}`;

export const showTime = (time: Date): string => `${TIME.format(time)} UTC`;

export const writePageFailure: FailureWriter = (res, { status, message }) =>
  render(res, 'message', {
    title: status >= 500 ? 'Please try again' : 'That did not work',
    message: sentence(message),
  });
