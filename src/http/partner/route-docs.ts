import type { z } from 'zod';

/** What the OpenAPI document says of one route. Tables of these are keyed as `post /accounts/{id}/cancel`. */
export interface Route {
  summary: string;
  /** Needs no API key. */
  open?: true;
  body?: z.ZodType;
  /** The body's media type, if it is not JSON. */
  bodyType?: string;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  /** By status: the meaning, the body and, if it is not JSON, its type. */
  answers: Record<number, [string, z.ZodType, mediaType?: string]>;
  refusals: Record<number, string>;
}
