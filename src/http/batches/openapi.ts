import type { Route } from '../partner/route-docs.js';

export const batchRouteDocs = (): Record<string, Route> => ({});
