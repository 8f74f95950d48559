// Compiled by .ci/package.sh against the installed package.
import { type Anchor, createAnchor } from 'bridgelet-anchor';
import { startSandbox } from 'bridgelet-anchor/sandbox';

const { url } = await startSandbox({ port: 0, closeMs: 100 });
export const anchor: Anchor = await createAnchor({ settings: { STELLAR_HORIZON_URL: url } });
// @ts-expect-error The types are real, and not `any`.
await createAnchor({ settings: {}, role: 'worker' });
