import { createRequire } from 'node:module';
import path from 'node:path';
import { Router } from 'express';
import { packageRoot } from '../../common/package-root.js';
import type { Services } from '../services.js';
import { openApiDocument } from './openapi.js';

const SWAGGER_UI = path.dirname(createRequire(import.meta.url).resolve('swagger-ui-dist/package.json'));
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** Swagger UI, served from this origin alone. */
export function docsRoutes({ engine, settings }: Services): Router {
  const document = openApiDocument(engine.publicUrl, settings.MIN_EXPIRY_SECONDS);
  const router = Router()
    .get('/api/docs', (_req, res) => {
      res
        .set('Content-Security-Policy', POLICY)
        .sendFile('api-docs.html', { root: path.join(packageRoot, 'public') });
    })
    .get(['/api/docs-json', '/api/docs/openapi.json'], (_req, res) => void res.json(document));
  for (const file of ['swagger-ui.css', 'swagger-ui-bundle.js']) {
    router.get(`/api/docs/${file}`, (_req, res) => res.sendFile(file, { root: SWAGGER_UI }));
  }
  return router;
}
