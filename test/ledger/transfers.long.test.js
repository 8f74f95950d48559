// SEP-6, SEP-24 and SEP-31 with no Horizon, on the kind of node that shows the least.
import { useWorld } from '../transfers/setup.js';

useWorld({ rpc: true, sandboxFlags: ['--no-classic-events'] });

await import('../transfers/cases/links.js');
await import('../transfers/cases/amounts.js');
await import('../transfers/cases/exchange.js');
await import('../transfers/cases/off-chain.js');
