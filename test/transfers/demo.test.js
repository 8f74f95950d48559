// The demo's configuration, as `npm start` runs it.
import { useWorld } from './setup.js';

useWorld({ env: { LOG_LEVEL: 'debug' } });

await import('./cases/links.js');
