import { Router } from 'express';
import type { Services } from '../services.js';

export function consoleRoutes(_services: Services): Router {
  return Router();
}
