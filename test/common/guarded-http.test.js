import dns from 'node:dns';
import { once } from 'node:events';
import http from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { createGuardedHttp, GuardedHttpError } from '../../dist/src/common/guarded-http.js';

function useLookup(lookup) {
  dns.lookup = lookup;
  syncBuiltinESMExports();
}

/** Every name leads to loopback, as a name does that its owner has pointed inwards. */
function toLoopback(_name, ...rest) {
  const found = rest[0].all ? [[{ address: '127.0.0.1', family: 4 }]] : ['127.0.0.1', 4];
  setImmediate(rest.at(-1), null, ...found);
}
const realLookup = dns.lookup;
beforeAll(() => useLookup(toLoopback));
afterAll(() => useLookup(realLookup));

const strict = createGuardedHttp({ allowPrivate: false });
const lenient = createGuardedHttp({ allowPrivate: true });
const cleanUps = [];

afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));

async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => socket.destroy())));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => {
    sockets.forEach((socket) => socket.destroy());
    server.close();
  });
  const { port } = server.address();
  return { port, url: `http://127.0.0.1:${port}`, sockets };
}

const serve = (handler) => listen(http.createServer(handler));
const serveRaw = (reply) => listen(net.createServer((socket) => socket.once('data', () => reply(socket))));

async function failureOf(client, request) {
  const error = await client.request({ ...request, url: `${request.url}/hook?token=hush` }).catch((e) => e);
  expect(error).toBeInstanceOf(GuardedHttpError);
  expect(error.message).not.toMatch(/hush|hook/);
  return error.message;
}

describe('checkUrl', () => {
  test.each(['https://wallet.example/hook?a=1', 'https://localhost.example:8443/'])('accepts %s', (url) => {
    expect(strict.checkUrl(url).href).toBe(url);
  });

  test.each([
    ...['127.0.0.1', '127.1', '2130706433', '0x7f000001', '0177.0.0.1', '127.0.0.1.', '%31%32%37.0.0.1', '0'],
    ...['[::1]', '[::]', '[::ffff:127.0.0.1]', '[::127.0.0.1]', '[64:ff9b::7f00:1]', '[2002:7f00:1::]'],
    ...['10.0.0.1', '172.16.0.1', '192.168.0.1', '100.64.0.1', '169.254.0.1', '[fe80::1]', '[fd00::1]'],
    ...['localhost', 'LOCALHOST.', 'wallet.localhost'],
  ])('refuses the host %s unless private ones are allowed', (host) => {
    expect(() => strict.checkUrl(`https://${host}/`)).toThrow('private, loopback or link-local');
    expect(lenient.checkUrl(`http://${host}/`).protocol).toBe('http:');
  });

  test('refuses plain http unless private hosts are allowed', () => {
    expect(() => strict.checkUrl('http://wallet.example/')).toThrow('must use https');
  });

  test.each([
    ['/relative', 'not a valid absolute URL'],
    ['ftp://wallet.example/', 'must use'],
    ['https://name@wallet.example/', 'user name or password'],
    ['https://:secret@wallet.example/', 'user name or password'],
  ])('always refuses %s', (url, cause) => {
    expect(() => strict.checkUrl(url)).toThrow(cause);
    expect(() => lenient.checkUrl(url)).toThrow(cause);
  });
});

describe('request', () => {
  test('sends the method, headers and body, and returns any status', async () => {
    const { port } = await serve((request, response) => {
      const { method, url, headers } = request;
      response.writeHead(503, {
        'x-seen': `${method} ${url} ${headers['x-a']} ${headers['content-length']}`,
      });
      request.pipe(response);
    });
    const url = `http://wallet.test:${port}/hook?a=1`;
    const response = await lenient.request({ url, method: 'POST', headers: { 'X-A': 'b' }, body: 'héllo' });
    expect(response).toMatchObject({ status: 503, headers: { 'x-seen': 'POST /hook?a=1 b 6' } });
    expect(response.body.toString()).toBe('héllo');
  });

  test.each(['127.0.0.1', 'wallet.test'])('never connects to loopback as %s', async (host) => {
    const { port, sockets } = await serve((_request, response) => response.end());
    expect(await failureOf(strict, { url: `https://${host}:${port}` })).toBe(
      `${host} is a private, loopback or link-local address`,
    );
    expect(sockets).toHaveLength(0);
  });

  test('does not follow a redirect', async () => {
    const target = await serve((_request, response) => response.end());
    const { url } = await serve((_request, response) =>
      response.writeHead(302, { location: target.url }).end(),
    );
    expect((await lenient.request({ url })).status).toBe(302);
    expect(target.sockets).toHaveLength(0);
  });

  test('caps the size, at 100 KB unless told otherwise', async () => {
    const { url } = await serve((_request, response) => response.end(Buffer.alloc(102_401)));
    expect(await failureOf(lenient, { url })).toMatch('more than 102400 bytes');
    expect((await lenient.request({ url, maxBytes: 102_401 })).body).toHaveLength(102_401);
  });

  test('hangs up on an oversized answer that has not ended', async () => {
    let hungUp;
    const { url } = await serve((_request, response) => {
      hungUp = once(response, 'close');
      response.write('12345');
    });
    expect(await failureOf(lenient, { url, maxBytes: 4 })).toMatch('more than 4 bytes');
    await hungUp;
  });

  test.each([
    ['headers', 'HTTP/1.1 200 OK\r\nX-Slow: '],
    ['a body of known length', 'HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n'],
    ['a body that ends with the connection', 'HTTP/1.1 200 OK\r\n\r\n'],
  ])('gives up on a slow drip of %s', async (_what, start) => {
    const { url } = await serveRaw((socket) => {
      socket.write(start);
      const drip = setInterval(() => socket.write('x'), 10);
      cleanUps.push(() => clearInterval(drip));
    });
    expect(await failureOf(lenient, { url, timeoutMs: 150 })).toMatch('did not answer within 150 ms');
  });

  test('gives up on an answer that switches protocols', async () => {
    const { url } = await serveRaw((socket) =>
      socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n'),
    );
    expect(await failureOf(lenient, { url, timeoutMs: 150 })).toMatch('did not answer');
  });

  test.each([
    ['a cut body', 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\ncut', 'ECONNRESET'],
    ['no answer', '', 'ECONNRESET'],
    ['something other than HTTP', 'hello\r\n', 'HPE_INVALID_CONSTANT'],
  ])('names the cause of %s', async (_what, reply, code) => {
    const { url } = await serveRaw((socket) => socket.end(reply));
    expect(await failureOf(lenient, { url })).toMatch(`failed (${code})`);
  });
});
