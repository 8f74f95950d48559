import { Router } from 'express';
import type { Services } from '../services.js';

export function batchRoutes(_services: Services): Router {
  return Router();
}
