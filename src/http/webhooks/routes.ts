import { Router } from 'express';
import type { Services } from '../services.js';

export function webhookRoutes(_services: Services): Router {
  return Router();
}
