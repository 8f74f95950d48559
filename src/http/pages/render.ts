import path from 'node:path';
import { Eta } from 'eta';
import type { Request, RequestHandler, Response } from 'express';
import { LANGUAGES, type Words, wordsFor } from '../../common/languages.js';
import { packageRoot } from '../../common/package-root.js';
import type { FailureWriter } from '../errors.js';
import type { Services } from '../services.js';
import { refusalInWords } from './refusals.js';

const eta = new Eta({
  views: path.join(packageRoot, 'public', 'templates'),
  cache: true,
  rmWhitespace: true,
});
const POLICY =
  "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self' data:; form-action 'self'; base-uri 'none'";

export interface Page {
  title: string;
  error?: string;
  [value: string]: unknown;
}

/** A page's URL is a credential, so it is never cached, indexed or passed on. Wallets embed theirs. */
export function pageHeaders(
  { config, stellarToml, settings }: Services,
  { embeddable }: { embeddable: boolean },
): RequestHandler {
  const { name = stellarToml.organisation, logo, support } = config.branding;
  const brand = { name, support, logo: logo && `/assets/logo${logo.extension}` };
  return (_req, res, next) => {
    res.locals.brand = brand;
    res.locals.isTestNetwork = ['sandbox', 'testnet'].includes(settings.STELLAR_NETWORK);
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

export function queryText({ query }: Request, name: string): string | undefined {
  const value = query[name];
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The reader's own choice comes first, then the language that their wallet named, then their browser's. */
export const wordsOf = (req: Request, walletLanguage = ''): Words =>
  wordsFor([queryText(req, 'lang') ?? '', walletLanguage, ...req.acceptsLanguages()]);

/** A link to this same page, in the language that the reader chose. It repeats no token that is in the path. */
export function hrefWith(req: Request, parameters: Record<string, string | undefined> = {}): string {
  const given = Object.entries({ lang: queryText(req, 'lang'), ...parameters }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  return `?${new URLSearchParams(given).toString()}`;
}

/** Templates escape every value. */
export function render(res: Response, words: Words, template: string, page: Page): void {
  const { req } = res;
  const place = { token: queryText(req, 'token'), way: queryText(req, 'way'), to: queryText(req, 'to') };
  const languages = LANGUAGES.map((each) => ({
    ...each,
    href: hrefWith(req, { ...place, lang: each.language }),
  }));
  const href = (parameters?: Record<string, string>): string => hrefWith(req, parameters);
  res
    .type('html')
    .send(eta.render(template, { ...res.locals, words, t: words.say, languages, href, ...page }));
}

/** For what is printed, where no reader has chosen a language. */
export const { amount: showAmount, time: showTime } = wordsFor(['en-GB']);

export const writePageFailure: FailureWriter = (res, failure) => {
  const words = wordsOf(res.req);
  render(res, words, 'message', {
    title: words.say(failure.status >= 500 ? 'page.tryAgain' : 'page.failed'),
    message: refusalInWords(words, failure),
  });
};
