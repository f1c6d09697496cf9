import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratch } from './fixtures.js';

/** A server on loopback. Its address is not 127.0.0.1, which in a sandbox means the sandbox itself. */
export async function serveOutside(
  answer = (_, response) => response.end('reached\n'),
  host = '127.0.0.2',
  server = createServer(),
) {
  const requests = [];
  server.on('request', (request, response) => {
    requests.push(request.url);
    answer(request, response);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { server, requests, port, at: `${host}:${port}`, url: `http://${host}:${port}` };
}

/** A registry for npm and pip, with one package, `greeting`, for each. */
export async function startRegistry() {
  const folder = scratch();
  const files = {
    'package/package.json': '{"name":"greeting","version":"1.0.0"}',
    'package/index.js': 'module.exports = "hello";',
    'greeting/__init__.py': 'text = "hello"',
    'greeting-1.0.dist-info/METADATA': 'Metadata-Version: 2.1\nName: greeting\nVersion: 1.0\n',
    'greeting-1.0.dist-info/WHEEL': 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    'greeting-1.0.dist-info/RECORD': '',
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const wheel = 'greeting-1.0-py3-none-any.whl';
  execFileSync('tar', ['-czf', 'greeting.tgz', 'package'], { cwd: folder });
  execFileSync('python3', ['-m', 'zipfile', '-c', wheel, 'greeting', 'greeting-1.0.dist-info'], { cwd: folder });
  return serveOutside(({ url, headers }, response) => {
    const version = { name: 'greeting', version: '1.0.0', dist: { tarball: `http://${headers.host}/greeting.tgz` } };
    if (url === '/greeting')
      response.end(
        JSON.stringify({ name: 'greeting', 'dist-tags': { latest: '1.0.0' }, versions: { '1.0.0': version } }),
      );
    else if (url === '/simple/greeting/')
      response.setHeader('content-type', 'text/html').end(`<a href="/${wheel}">${wheel}</a>`);
    else if (/^\/greeting[\w.-]+\.(whl|tgz)$|^\/greeting\.tgz$/.test(url))
      response.end(readFileSync(join(folder, url)));
    else response.writeHead(404).end('{}');
  });
}
