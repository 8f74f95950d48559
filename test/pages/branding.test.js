import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { brandingSchema } from '../../dist/src/config/branding.js';

const folder = mkdtempSync(path.join(tmpdir(), 'bridgelet-branding-'));
writeFileSync(path.join(folder, 'large.png'), Buffer.alloc(13 * 1024));
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  ['help@example.com', 'mailto:help@example.com'],
  ['+1 (555) 010-0000', 'tel:+15550100000'],
  ['https://example.com/help', 'https://example.com/help'],
])('the support contact %s links to %s', (support, url) =>
  expect(brandingSchema(folder).parse({ support }).support.url).toBe(url),
);

test.each([
  [{ support: 'javascript:alert(1)' }, 'must be an email address'],
  [{ colour: 'red;}' }, 'must be a colour'],
  [{ logo: 'large.png' }, 'larger than 12 KB'],
  [{ logo: 'missing.svg' }, 'no such file'],
  [{ logo: 'keys.json' }, 'must end in .svg'],
])('%j is refused', (branding, cause) => expect(() => brandingSchema(folder).parse(branding)).toThrow(cause));
