import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** On node:http, which is several times quicker than `fetch`. */
export function clientOf(sandbox) {
  async function send(path, { method = 'GET', headers, body } = {}) {
    const [response] = await once(
      http.request(sandbox.url + path, { method, headers }).end(body),
      'response',
    );
    const answer = await text(response);
    const isJson = response.headers['content-type']?.includes('json') && answer !== '';
    return {
      status: response.statusCode,
      headers: response.headers,
      body: isJson ? JSON.parse(answer) : answer,
    };
  }
  return {
    send,
    get: (path, headers) => send(path, { headers }),
    post: (path, fields) =>
      send(path, { method: 'POST', headers: FORM, body: new URLSearchParams(fields).toString() }),
    async close(close_time) {
      const { body } = await send('/_sandbox/close', {
        method: 'POST',
        body: JSON.stringify({ close_time }),
      });
      return body.sequence;
    },
  };
}
