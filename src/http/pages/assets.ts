/** The stylesheet, the logo and the scripts. They are few and small, so they are served from memory. */
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import type { RequestHandler } from 'express';
import { sha256 } from '../../common/hashing.js';
import { packageRoot } from '../../common/package-root.js';
import type { Branding } from '../../config/branding.js';
import type { Services } from '../services.js';
import { accentCss } from './colours.js';

const FOLDERS = [path.join(packageRoot, 'public', 'assets'), path.join(packageRoot, 'dist', 'browser')];

/** Each file by its path under `/assets`. */
function readAssets({ colour, logo }: Branding): Map<string, Buffer> {
  const files = new Map<string, Buffer>();
  for (const folder of FOLDERS) {
    for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
      if (!entry.isFile()) continue;
      const file = path.join(entry.parentPath, entry.name);
      files.set(`/${path.relative(folder, file).replaceAll(path.sep, '/')}`, readFileSync(file));
    }
  }
  files.set('/page.css', Buffer.from(String(files.get('/page.css')) + accentCss(colour)));
  if (logo) files.set(`/logo${logo.extension}`, logo.bytes);
  return files;
}

export function assetRoutes({ config }: Services): RequestHandler {
  const assets = new Map(
    Array.from(readAssets(config.branding), ([name, plain]) => [
      name,
      { plain, gzipped: gzipSync(plain), etag: `W/"${sha256(plain).toString('base64url', 0, 12)}"` },
    ]),
  );
  return (req, res, next) => {
    const asset = assets.get(req.path);
    if (!asset || !['GET', 'HEAD'].includes(req.method)) {
      next();
      return;
    }
    res.type(path.extname(req.path)).vary('Accept-Encoding');
    res.set({ ETag: asset.etag, 'Cache-Control': 'no-cache' });
    if (req.acceptsEncodings('gzip')) res.set('Content-Encoding', 'gzip').send(asset.gzipped);
    else res.send(asset.plain);
  };
}
