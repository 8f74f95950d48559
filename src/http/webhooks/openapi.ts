import type { Route } from '../partner/route-docs.js';

export const webhookRouteDocs = (): Record<string, Route> => ({});
