import { z } from 'zod';
import { flag, wholeNumber } from '../../common/validation.js';
import { DELIVERY_STATUSES } from '../../events/deliveries.js';
import { SECRET_PREFIX } from '../../events/signatures.js';
import { EVENTS } from '../../events/webhooks.js';

const DAY_SECONDS = 86_400;
/** Bridgelet's clients may subscribe to it. Here a sweep is one transaction, so it never happens. */
const NEVER_SENT = 'sweep.partial';

const url = z.string().meta({ example: 'https://example.com/bridgelet' });
const events = z
  .array(z.enum([...EVENTS, NEVER_SENT]))
  .min(1)
  .overwrite((names) => [...new Set(names)]);
const description = z.string().max(255);
const secret = z
  .string()
  .min(8)
  .max(255)
  .refine(
    (text) =>
      !text.startsWith(SECRET_PREFIX) ||
      z.base64().min(8).safeParse(text.slice(SECRET_PREFIX.length)).success,
    `must go on in base64 after ${SECRET_PREFIX}`,
  )
  .meta({ description: 'Default: 32 random bytes, as `whsec_…`.' });
const date = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be an ISO 8601 date or time')
  .transform((text) => new Date(text));

export const createRequest = z.strictObject({
  url,
  events,
  description: description.optional(),
  secret: secret.optional(),
});

export const updateRequest = z
  .strictObject({
    url,
    events,
    description,
    isActive: z.boolean().meta({ description: 'An inactive webhook gets no new events.' }),
  })
  .partial();

export const rotateRequest = z.strictObject({
  secret: secret.optional(),
  overlapSeconds: wholeNumber(0, 7 * DAY_SECONDS)
    .default(DAY_SECONDS)
    .meta({ description: 'How long the old secret signs too.' }),
});

export const replayRequest = z.strictObject({ fromDate: date.optional() });

export const deliveriesQuery = z.object({
  limit: wholeNumber(1, 200).default(25),
  cursor: z.string().optional().meta({ description: 'The `cursor` of the page before.' }),
  eventType: z.string().optional(),
  status: z.enum(DELIVERY_STATUSES).optional(),
  success: flag.optional(),
  fromDate: date.optional(),
  toDate: date.optional(),
});

const time = z.iso.datetime();

export const webhookResponse = z.object({
  id: z.uuid(),
  url: z.string(),
  events: z.array(z.string()),
  description: z.string().nullable(),
  isActive: z.boolean(),
  lastTriggeredAt: time.nullable(),
  previousSecretExpiresAt: time.nullable(),
  createdAt: time,
});

export const secretResponse = webhookResponse.extend({
  secret: z.string().meta({ description: 'Shown only this once.' }),
});

export const deliveryResponse = z.object({
  id: z.uuid(),
  subscriptionId: z.uuid(),
  eventType: z.string(),
  status: z.enum(DELIVERY_STATUSES),
  payload: z.record(z.string(), z.unknown()),
  payloadHash: z.string().meta({ description: "The body's SHA-256, in hex." }),
  attemptCount: z.int(),
  lastResponseCode: z.int().nullable(),
  lastResponseBody: z.string().nullable().meta({ description: 'Its start, or why there was no answer.' }),
  nextAttemptAt: time.nullable(),
  deliveredAt: time.nullable(),
  createdAt: time,
});

export const deliveriesResponse = z.object({
  data: z.array(deliveryResponse),
  cursor: z.string().nullable(),
});
