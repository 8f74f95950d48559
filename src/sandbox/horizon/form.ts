import busboy from 'busboy';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { param } from './params.js';
import { Problem } from './problems.js';

/** Horizon's default limit. */
const readBody: RequestHandler = express.raw({ type: () => true, limit: '200kb' });

function multipartField(request: Request, body: Buffer, name: string): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    busboy({ headers: request.headers })
      .on('field', (field, value) => field === name && resolve(value))
      .on('close', () => resolve(undefined))
      .on('error', reject)
      .end(body);
  });
}

/** A field of a posted form, or else of the query. As in Horizon, a body that cannot be read has no fields. */
export async function formField(request: Request, response: Response, name: string): Promise<string> {
  if (request.method !== 'POST') return param(request, name);
  const type = request.get('content-type')?.split(';')[0]?.trim().toLowerCase() ?? '';
  if (!['', 'application/x-www-form-urlencoded', 'multipart/form-data'].includes(type)) {
    throw new Problem('unsupported_media_type', 'Send the body as application/x-www-form-urlencoded.');
  }
  await new Promise((resolve) => readBody(request, response, resolve));
  const body: unknown = request.body;
  if (!Buffer.isBuffer(body)) return param(request, name);
  const value =
    type === 'multipart/form-data'
      ? await multipartField(request, body, name).catch(() => undefined)
      : new URLSearchParams(body.toString()).get(name);
  return value ?? param(request, name);
}
