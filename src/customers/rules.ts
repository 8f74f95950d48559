import { z } from 'zod';
import { invalidField, StartError } from '../common/errors.js';
import { check, textOrNumber } from '../common/validation.js';
import type { KycConfig } from '../config/kyc.js';
import { isCardField, SEP9_FIELDS, usualNameOf } from './sep9.js';
import type { Customer, StoredField } from './store.js';
import type { CustomerStatus, CustomerView, FieldDescription, Purpose } from './types.js';

const DEFAULT_TYPE = 'sep6';
const MAX_TEXT_LENGTH = 1000;

const shortText = z.string().trim().min(1).max(MAX_TEXT_LENGTH);
const FORMATS = {
  string: shortText,
  number: shortText.regex(/^\d+(\.\d+)?$/, 'must be a number'),
  date: shortText.pipe(z.iso.date('must be a date such as 1990-12-31')),
  binary: z.never('must be a file: send it as multipart/form-data, or by its file id'),
};
const EMAIL = shortText.regex(/^[^\s@]+@[^\s@]+$/, 'must be an email address');

/** The config's `[kyc]` section, applied to customers. */
export interface Rules {
  /** `undefined` for a field that this anchor does not keep. */
  describe(name: string): FieldDescription | undefined;
  mustVerify(name: string): boolean;
  /** Fills in the type, from the customer's last request if need be, and refuses an unknown one. */
  complete(purpose: Purpose, customer: Customer | null): Purpose;
  /** The customer's status follows from its fields and the rules; it is never stored. */
  viewOf(customer: Customer | null, purpose: Purpose): CustomerView;
}

export function parseValue(name: string, { type, choices }: FieldDescription, value: unknown): string {
  const format: z.ZodType<string, string> = name === 'email_address' ? EMAIL : FORMATS[type];
  const result = check(textOrNumber.pipe(format), value);
  if (result.faults) throw invalidField(name, result.faults[0]?.cause ?? 'is not valid');
  if (choices && !choices.includes(result.value))
    throw invalidField(name, `must be one of: ${choices.join(', ')}`);
  return result.value;
}

function describeFields({ rules, fields }: KycConfig): Map<string, FieldDescription> {
  const named = new Set(rules.flatMap((rule) => [...rule.fields, ...rule.optional_fields]));
  // Card data brings duties of its own, so it is kept only if a rule asks for it.
  const known = new Map([...SEP9_FIELDS].filter(([name]) => !isCardField(name) || named.has(name)));
  for (const [name, field] of Object.entries(fields)) {
    const standard = SEP9_FIELDS.get(name);
    const description = field.description ?? standard?.description;
    if (description === undefined) throw new StartError(`[kyc.fields.${name}] needs a description.`);
    const type = field.type ?? standard?.type ?? 'string';
    known.set(name, { type, description, ...(field.choices && { choices: field.choices }) });
  }
  for (const name of [...named, ...Object.keys(fields)]) {
    if (usualNameOf(name) !== name) throw new StartError(`In [kyc], write ${name} as ${usualNameOf(name)}.`);
    if (!known.has(name))
      throw new StartError(
        `[[kyc.rules]] names ${name}, which is not in SEP-9. Define it in [kyc.fields.${name}].`,
      );
  }
  return known;
}

function statusOf(required: Set<string>, stored: Map<string, StoredField>): CustomerStatus {
  const statuses = [...stored.values()].map(({ status }) => status);
  const lacks = (name: string): boolean => (stored.get(name)?.status ?? 'REJECTED') === 'REJECTED';
  if ([...required].some(lacks) || statuses.includes('VERIFICATION_REQUIRED')) return 'NEEDS_INFO';
  // Any field counts, asked for or not: a changed bank account must not be paid before it is reviewed.
  return statuses.includes('PROCESSING') ? 'PROCESSING' : 'ACCEPTED';
}

export function createRules(config: KycConfig): Rules {
  const known = describeFields(config);
  const types = [...new Set(config.rules.flatMap((rule) => rule.types))];
  // A field stays readable after the config has dropped it.
  const descriptionOf = (name: string): FieldDescription =>
    known.get(name) ?? { type: 'string', description: name };
  const knownOrDefault = (type: string | undefined): string =>
    type !== undefined && types.includes(type) ? type : DEFAULT_TYPE;

  return {
    describe: (name) => known.get(name),
    mustVerify: (name) => config.fields[name]?.verify ?? false,

    complete(purpose, customer) {
      if (purpose.type === undefined)
        return { ...purpose, type: knownOrDefault(customer?.record.purpose.type) };
      if (types.includes(purpose.type)) return purpose;
      throw invalidField('type', `must be one of: ${types.join(', ')}`);
    },

    viewOf(customer, { type, amount }) {
      if (customer?.record.rejection !== undefined)
        return { id: customer.id, status: 'REJECTED', message: customer.record.rejection };

      const applying = config.rules.filter(
        ({ types, above }) =>
          types.includes(knownOrDefault(type)) &&
          (above === undefined || (amount !== null && amount > above)),
      );
      const required = new Set(applying.flatMap((rule) => rule.fields));
      const asked = new Set([...required, ...applying.flatMap((rule) => rule.optional_fields)]);
      const stored = customer?.record.fields ?? new Map<string, StoredField>();
      const shown = (name: string): FieldDescription => ({
        ...descriptionOf(name),
        ...(!required.has(name) && { optional: true }),
      });

      const status = statusOf(required, stored);
      const wanted = [...asked].filter((name) => (stored.get(name)?.status ?? 'REJECTED') === 'REJECTED');
      const provided = [...stored].map(
        ([name, field]) =>
          [
            name,
            { ...shown(name), status: field.status, ...(field.error && { error: field.error }) },
          ] as const,
      );
      return {
        ...(customer && { id: customer.id }),
        status,
        ...(status === 'PROCESSING' && { message: 'Your details are being reviewed.' }),
        ...((wanted.length > 0 || status === 'NEEDS_INFO') && {
          fields: Object.fromEntries(wanted.map((name) => [name, shown(name)])),
        }),
        ...(provided.length > 0 && { provided_fields: Object.fromEntries(provided) }),
      };
    },
  };
}
