import type { Words } from '../../common/languages.js';
import type { Standing } from '../../customers/types.js';
import type { Fields } from '../input.js';
import type { Page } from './render.js';

const INPUT_TYPES = { string: 'text', number: 'text', date: 'date', binary: 'file' };

/** The content of the template `transfer-kyc`: a form for what a customer still lacks. */
export const kycPage = (words: Words, { message, needed }: Standing, values: Fields): Page => ({
  title: words.say('transfer.aboutYou'),
  message: message ? words.stock(message) : words.say('transfer.mustAsk'),
  fields: Object.entries(needed).map(([name, field]) => ({
    ...field,
    name,
    description: words.stock(field.description),
    inputType: name === 'email_address' ? 'email' : INPUT_TYPES[field.type],
    value: Object.hasOwn(values, name) ? values[name] : '',
  })),
});
