import { sentence, type Words } from '../../common/languages.js';

export interface Refused {
  code: string;
  message: string;
}

export interface RefusalContext {
  /** The code of the asset in question. */
  asset?: string;
  /** The labels of the form's fields, by the name that a refusal's message begins with. */
  labels?: Record<string, string>;
}

/** A refusal for a page's reader. It is found by its code, since the API's messages are English and name fields. */
export function refusalInWords(
  words: Words,
  { code, message }: Refused,
  { asset = '', labels = {} }: RefusalContext = {},
): string {
  if (words.has(`errors.${code}`)) {
    // WRONG_PIN's message ends with the number of tries that are left.
    const left = words.count(Number(/\d+$/.exec(message)?.[0] ?? 0));
    return words.say(`errors.${code}`, { asset, left, url: /https?:\S+/.exec(message)?.[0] ?? '' });
  }
  if (words.language === 'en')
    return sentence(message.replace(/^\w+/, (field) => field.replaceAll('_', ' ')));
  const [, field] = Object.entries(labels).find(([name]) => message.startsWith(`${name} `)) ?? [];
  return field ? words.say('page.checkField', { field }) : words.say('errors.OTHER');
}
