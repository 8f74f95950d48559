// What a sender uses besides the payout API. Customers wait for a review here, and rate limits are on.
import { useWorld } from '../transfers/setup.js';

useWorld({
  env: { LOG_LEVEL: 'debug', RATE_LIMITS: 'on', TRUSTED_PROXIES: '1' },
  config: (toml) => toml.replace('auto_accept = true', 'auto_accept = false'),
});

await import('./cases/webhooks.js');
await import('./cases/queue.js');
await import('./cases/access.js');
await import('./cases/paying.js');
await import('./cases/operator.js');
await import('./cases/browser.js');
