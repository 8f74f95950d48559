import { startBusinessServer } from './server.js';

const { url } = await startBusinessServer({
  port: Number(process.env.BUSINESS_SERVER_PORT ?? 8002),
  key: process.env.BUSINESS_SERVER_KEY,
  sendCode: (_number, code) => console.log(`A real server would now send the code ${code} by SMS.`),
});
console.log(`The example business server is up. Start the anchor with BUSINESS_SERVER_URL=${url}`);
