import { readFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { messageOf } from '../common/errors.js';

/** What is left for it of the 30 KB that a first visit may cost. */
const MAX_LOGO_KB = 12;
const LOGO_TYPES = ['.svg', '.png', '.webp'];

export interface Branding {
  name?: string;
  logo?: { extension: string; bytes: Buffer };
  /** `#rrggbb`. */
  colour: string;
  support?: { label: string; url: string };
}

function readLogo(file: string): NonNullable<Branding['logo']> {
  const extension = path.extname(file).toLowerCase();
  if (!LOGO_TYPES.includes(extension)) throw new Error(`its name must end in ${LOGO_TYPES.join(', ')}`);
  const bytes = readFileSync(file);
  if (bytes.length > MAX_LOGO_KB * 1024) throw new Error(`it is larger than ${MAX_LOGO_KB} KB`);
  return { extension, bytes };
}

function contactUrl(text: string): string | undefined {
  if (z.email().safeParse(text).success) return `mailto:${text}`;
  if (/^\+\d[\d ()-]{5,24}$/.test(text)) return `tel:${text.replace(/[^+\d]/g, '')}`;
  return text.startsWith('https://') && URL.canParse(text) ? text : undefined;
}

const support = z.string().transform((text, context) => {
  const url = contactUrl(text);
  if (url) return { label: text.replace(/^https:\/\//, ''), url };
  context.addIssue('must be an email address, a phone number that starts with +, or an https URL');
  return z.NEVER;
});

/** `folder` is the config file's. */
export const brandingSchema = (folder: string): z.ZodType<Branding> =>
  z
    .strictObject({
      name: z.string().trim().min(1).max(60).optional(),
      logo: z
        .string()
        .transform((file, context) => {
          try {
            return readLogo(path.resolve(folder, file));
          } catch (error) {
            context.addIssue(`cannot be used: ${messageOf(error)}`);
            return z.NEVER;
          }
        })
        .optional(),
      colour: z
        .string()
        .regex(/^#[0-9a-f]{6}$/i, 'must be a colour such as "#0b5cd5"')
        .default('#0b5cd5'),
      support: support.optional(),
    })
    .prefault({});
