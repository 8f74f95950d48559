/** The load generator. It shares its cores with the servers, so it uses node:http, which costs less than fetch. */
import { Agent, request } from 'node:http';

// Idle sockets go before a server would close them, which could lose a request.
const agent = new Agent({ keepAlive: true, maxFreeSockets: 2000, timeout: 1500 });

/** Resolves with the parsed answer. Anything but a 2xx throws, so that no error counts as a fast answer. */
export function ask(url, { body, headers } = {}) {
  const json = body && JSON.stringify(body);
  const options = json
    ? { agent, method: 'POST', headers: { 'Content-Type': 'application/json', ...headers } }
    : { agent, headers };
  return new Promise((resolve, reject) => {
    request(url, options, (response) => {
      let text = '';
      response
        .setEncoding('utf8')
        .on('data', (chunk) => (text += chunk))
        .on('error', reject)
        .on('end', () => {
          if (response.statusCode < 300) resolve(text);
          else reject(new Error(`${url} answered ${response.statusCode}: ${text.slice(0, 500)}`));
        });
    })
      .on('error', reject)
      .end(json);
  }).then(JSON.parse);
}

/** Keeps `concurrency` calls of `task` going while `goesOn` holds. The first error ends them all. */
async function keepBusy(concurrency, goesOn, task) {
  let started = 0;
  let hasFailed = false;
  const worker = async () => {
    while (!hasFailed && goesOn(started)) await task(started++);
  };
  await Promise.all(Array.from({ length: concurrency }, worker)).catch((error) => {
    hasFailed = true;
    throw error;
  });
  return started;
}

/** Resolves with the results of `task(0)` to `task(count - 1)`. */
export async function repeat(count, concurrency, task) {
  const results = new Array(count);
  await keepBusy(
    concurrency,
    (started) => started < count,
    async (index) => (results[index] = await task(index)),
  );
  return results;
}

export async function ratePerSecond(seconds, concurrency, task) {
  const startedAt = performance.now();
  const elapsed = () => (performance.now() - startedAt) / 1000;
  return (await keepBusy(concurrency, () => elapsed() < seconds, task)) / elapsed();
}

/** By nearest rank. */
export const percentile = (values, percent) =>
  values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1];
