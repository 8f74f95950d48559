import { z } from 'zod';
import type { BusinessRequest, BusinessServer } from './business-server.js';
import { Refusal } from './errors.js';
import { check } from './validation.js';

const refusalSchema = z.object({ error: z.string().min(1).max(500) });

/** An id that the business server chose. It must be safe in a URL's path. */
export const businessId = z
  .string()
  .regex(/^[\w-][\w.:-]{0,127}$/, 'must be up to 128 letters, digits or any of _-.:');

/** Servers write an absent property as null too. */
export const optional = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

/** Calls the business server and checks its answer. The `error` of a 400 or 422 goes to the wallet. */
export async function askBusinessServer<Answer>(
  server: BusinessServer,
  request: BusinessRequest,
  schema: z.ZodType<Answer>,
): Promise<Answer> {
  const { status, body } = await server.call(request);
  const unusable = (cause: string): Refusal => server.unusable(`${request.method} ${request.path}: ${cause}`);
  const refusal = (status === 400 || status === 422) && refusalSchema.safeParse(body).data;
  if (refusal) throw new Refusal('invalid', 'BUSINESS_SERVER_REFUSED', refusal.error);
  if (status < 200 || status > 299) throw unusable(`answered ${status}`);
  const answer = check(schema, body);
  if (!answer.faults) return answer.value;
  throw unusable(answer.faults.map(({ field, cause }) => `${field || 'the body'} ${cause}`).join('; '));
}
