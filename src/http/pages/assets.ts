import path from 'node:path';
import express, { type RequestHandler } from 'express';
import { packageRoot } from '../../common/package-root.js';
import type { Services } from '../services.js';

export const assetRoutes = (_services: Services): RequestHandler =>
  express.static(path.join(packageRoot, 'public', 'assets'), { index: false });
