// Run by .ci/package.sh, in an empty project that has installed the package.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { createAnchor } from 'bridgelet-anchor';
import { startSandbox } from 'bridgelet-anchor/sandbox';
import express from 'express';

const get = async (url) => {
  const response = await fetch(url);
  assert.equal(response.status, 200, url);
  return response.text();
};

/** Claims a link on its page, with every file that the page names, and checks the wallet's balance. */
async function claim(link, wallet, ledgerUrl, balance) {
  const files = [...(await get(link)).matchAll(/"(\/assets\/[^"]+)"/g)].map(
    ([, file]) => new URL(file, link),
  );
  assert(files.length >= 2);
  await Promise.all(files.map(get));
  const body = new URLSearchParams({ claimToken: link, destinationAddress: wallet });
  assert.equal((await fetch(new URL('/claims/redeem', link), { method: 'POST', body })).status, 200);
  assert.equal(JSON.parse(await get(`${ledgerUrl}/accounts/${wallet}`)).balances[0].balance, balance);
}

const ledger = await startSandbox({ port: 0, closeMs: 100 });
const env = { PATH: process.env.PATH, PORT: '0', STELLAR_HORIZON_URL: ledger.url };
const server = spawn('node_modules/.bin/bridgelet-anchor', ['serve'], {
  env,
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  let link;
  for await (const line of createInterface(server.stdout))
    if ((link = /http\S+\/c\/\S+/.exec(line)?.[0])) break;
  server.stdout.resume();
  const demo = JSON.parse(readFileSync('.data/demo.json', 'utf8'));
  await claim(link, demo.walletAccount, ledger.url, '25.0000000');
  for (const page of ['/api/docs', '/console', '/.well-known/stellar.toml']) await get(demo.anchorUrl + page);
  const file = 'node_modules/bridgelet-anchor/examples/payroll.csv';
  const upload = { method: 'POST', headers: { 'X-API-Key': demo.apiKey }, body: readFileSync(file) };
  assert.equal((await fetch(`${demo.anchorUrl}/batches?asset=USDC&expiresIn=86400`, upload)).status, 201);

  // A second replica, inside an app that has routes of its own.
  const app = express();
  const host = app.listen(0, '127.0.0.1');
  await once(host, 'listening');
  const PUBLIC_URL = `http://127.0.0.1:${host.address().port}`;
  const { runningEmbeddedUrl } =
    await import('./node_modules/bridgelet-anchor/dist/src/database/embedded.js');
  const anchor = await createAnchor({
    settings: { ...env, PUBLIC_URL, DATABASE_URL: await runningEmbeddedUrl('.data') },
  });
  app.use(anchor.handler).get(['/', '/assets/own.js'], (_req, res) => res.send('the host'));
  assert.deepEqual(await Promise.all([get(PUBLIC_URL), get(`${PUBLIC_URL}/assets/own.js`)]), [
    'the host',
    'the host',
  ]);
  const body = new URLSearchParams({
    fundingSource: demo.fundingAccount,
    amount: '5',
    asset: 'USDC',
    expiresIn: '3600',
  });
  const { claimUrl } = await (await fetch(`${PUBLIC_URL}/accounts`, { ...upload, body })).json();
  await claim(claimUrl, demo.walletAccount, ledger.url, '30.0000000');
  await anchor.stop();
  host.close().closeAllConnections();
} finally {
  server.kill();
  await once(server, 'exit');
  await ledger.stop();
}
console.log('The installed package serves, mounts and pays.');
