import { setTimeout as sleep } from 'node:timers/promises';
import { createBackOffice } from './back-office.js';
import { startBusinessServer } from './server.js';

const WORK_INTERVAL_MS = 2000;
const { ANCHOR_URL = 'http://localhost:8000', PLATFORM_API_KEY } = process.env;

const bank = {
  async pay({ key, to, amount, asset }) {
    console.log(`A real server would now pay ${amount} ${asset} to ${to}.`);
    return `payment-${key}`;
  },
};
const backOffice =
  PLATFORM_API_KEY && createBackOffice({ anchorUrl: ANCHOR_URL, platformKey: PLATFORM_API_KEY, bank });

const { url } = await startBusinessServer({
  port: Number(process.env.BUSINESS_SERVER_PORT ?? 8002),
  key: process.env.BUSINESS_SERVER_KEY,
  sendCode: (_number, code) => console.log(`A real server would now send the code ${code} by SMS.`),
  onBankPayment: backOffice?.received,
});
console.log(`The example business server is up. Start the anchor with BUSINESS_SERVER_URL=${url}`);

while (backOffice) {
  await backOffice.work().catch((error) => console.error(error.message));
  await sleep(WORK_INTERVAL_MS);
}
