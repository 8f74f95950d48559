/** Which anchor a command calls, and as whom. */
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { badInput, type ClientFlags, tell } from './command.js';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const demoSchema = z.object({ anchorUrl: z.string(), apiKey: z.string(), fundingAccount: z.string() });

export interface Connection {
  url: string;
  key: string;
  /** For payments that name none. */
  fundingSource?: string;
}

const fromEnvironment = (name: string): string | undefined => process.env[name]?.trim() || undefined;

/** The server's settings bring the Stellar SDK with them, so they are loaded only if there is a file of them. */
async function dataFolder(): Promise<string> {
  if (!existsSync('.env')) return fromEnvironment('DATA_DIR') ?? '.data';
  const { loadSettings } = await import('../../config/settings.js');
  return loadSettings(process.env).DATA_DIR;
}

async function readDemo(): Promise<z.output<typeof demoSchema> | undefined> {
  const file = path.join(await dataFolder(), 'demo.json');
  if (!existsSync(file)) return undefined;
  try {
    return demoSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
  } catch {
    throw badInput(`${file} cannot be read. Start the demo again, or give --url and --key.`);
  }
}

function checkedUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search)
    throw badInput('The URL must start with http:// or https://, and have no user or query.');
  return (url.origin + url.pathname).replace(/\/+$/, '');
}

export async function connectionOf(flags: ClientFlags): Promise<Connection> {
  const givenUrl = flags.url ?? fromEnvironment('BRIDGELET_URL');
  const givenKey = flags.key ?? fromEnvironment('BRIDGELET_API_KEY');
  const found = givenUrl && givenKey ? undefined : await readDemo();
  const anchorUrl = givenUrl ?? found?.anchorUrl;
  if (!anchorUrl)
    throw badInput('No anchor is known. Give --url or set BRIDGELET_URL, or run "npm start" here.');
  const url = checkedUrl(anchorUrl);
  // The demo's key goes to the demo and nowhere else.
  const demo = found && checkedUrl(found.anchorUrl) === url ? found : undefined;
  const key = givenKey ?? demo?.apiKey;
  if (!key) throw badInput(`No API key is known for ${url}. Set BRIDGELET_API_KEY, or give --key.`);
  if (!/^[!-~]+$/.test(key)) throw badInput('The API key has a space or another character that no key has.');
  if (url.startsWith('http:') && !LOOPBACK.test(new URL(url).hostname))
    tell(`Warning: ${url} is not https, so the key and the links travel unencrypted.`);
  const demoSource = key === demo?.apiKey ? demo.fundingAccount : undefined;
  return { url, key, fundingSource: fromEnvironment('BRIDGELET_FUNDING_SOURCE') ?? demoSource };
}
