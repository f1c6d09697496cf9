import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, globalAgent } from 'node:https';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { checkDocumentUrl, fetchClient } from '../../dist/access/oauth/client-document.js';
import { isPublicAddress } from '../../dist/base/public-address.js';
import { createGateway } from '../../dist/index.js';
import { scratch } from '../support/fixtures.js';
import { baseEnv, KEY } from '../support/gateway-process.js';
import { callWith, connector, REDIRECT } from '../support/oauth.js';

// It keeps its real behaviour, unless a test lets the mock on loopback count as public.
vi.mock('../../dist/base/public-address.js', { spy: true });

/** An HTTPS server on loopback that this process trusts. */
async function publisher(answer) {
  const [key, cert] = ['key', 'cert'].map((name) => join(scratch(), name));
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
  execFileSync('openssl', ['req', '-x509', ...kind, ...subject, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  globalAgent.options.ca = readFileSync(cert);
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (_, response) =>
    answer(response, mock.id),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const mock = { id: `https://localhost:${server.address().port}/client.json`, connections: 0 };
  server.on('connection', () => mock.connections++);
  onTestFinished(() => server.close().closeAllConnections());
  return mock;
}

const document = (response, client_id) =>
  response.end(JSON.stringify({ client_id, client_name: 'Chat\u202e\n', redirect_uris: [REDIRECT] }));
const ANYWHERE = { mayReach: () => true, maxBytes: 1000, timeoutMs: 60_000 };

test.each([
  ...['127.0.0.1', '127.9.9.9', '0.0.0.0', '10.1.2.3', '172.16.0.1', '192.168.1.1', '169.254.1.1', '100.64.0.1'],
  ...[
    '198.18.0.1',
    '192.0.2.1',
    '224.0.0.1',
    '240.0.0.1',
    '255.255.255.255',
    '::',
    '::1',
    'fe80::1',
    'fd00::1',
    'fec0::1',
  ],
  ...[
    '::ffff:127.0.0.1',
    '::ffff:a00:1',
    '::a00:1',
    '64:ff9b::a00:1',
    '2002:a00:1::',
    '2001::1',
    'ff02::1',
    'localhost',
    '',
  ],
])('%s is not a public address', (address) => expect(isPublicAddress(address)).toBe(false));

test.each(['8.8.8.8', '172.32.0.1', '::ffff:8.8.8.8', '2606:4700::1'])('%s is a public address', (address) =>
  expect(isPublicAddress(address)).toBe(true),
);

test.each([
  ...['http://chat.example/c', 'https://chat.example/', 'https://a@chat.example/c', 'https://chat.example/a/../c'],
  ...['https://chat.example/c#', 'https://10.0.0.1/c', 'https://[::1]/c', 'https://2130706433/c'],
])('%s cannot be a client', (id) => expect(() => checkDocumentUrl(id)).toThrow("The client's metadata document"));

test('a name or an address on loopback is never connected to', async () => {
  const mock = await publisher(document);
  for (const id of [mock.id, mock.id.replace('localhost', '127.0.0.1')])
    await expect(fetchClient(id)).rejects.toThrow('is not at a public address');
  expect(mock.connections).toBe(0);
});

test.each([
  ['redirects', (response, id) => response.writeHead(302, { location: id }).end(), 'status 302'],
  ['has no end', (response) => response.write(' '.repeat(1001)), 'larger than 1000 bytes'],
  ['is no JSON', (response) => response.end('<html>'), 'not a JSON object'],
  ["is another client's", (response) => document(response, 'https://chat.example/c'), 'other than its own URL'],
])('a document that %s is refused', async (_, answer, problem) => {
  await expect(fetchClient((await publisher(answer)).id, ANYWHERE)).rejects.toThrow(problem);
});

test('a document that stalls is given up', async () => {
  const { id } = await publisher((response) => response.write('{'));
  await expect(fetchClient(id, { ...ANYWHERE, timeoutMs: 300 })).rejects.toThrow('did not come in time');
});

test('a client with a document connects, and it is fetched only for the owner', async () => {
  const mock = await publisher(document);
  vi.mocked(isPublicAddress).mockReturnValue(true);
  onTestFinished(() => vi.mocked(isPublicAddress).mockReset());
  expect(await fetchClient(mock.id)).toEqual({ id: mock.id, name: 'Chat', redirectUris: [REDIRECT] });
  const cwd = scratch();
  const embedded = await createGateway({
    settings: { HASH: KEY },
    env: baseEnv(cwd),
    cwd,
    logger: pino({ enabled: false }),
  });
  onTestFinished(() => embedded.close());
  const gateway = { url: await embedded.listen(), env: { HASH: KEY } };
  const client = await connector(gateway, { client_id: mock.id });
  expect((await fetch(`${gateway.url}/oauth/authorize${client.query()}`)).status).toBe(200);
  expect(mock.connections).toBe(1);
  const elsewhere = await client.consent({ name: 'x' }, { redirect_uri: 'https://other.example/cb' });
  expect(elsewhere.error.message).toContain('not one that the client has registered');
  const { access_token } = await client.connect();
  expect(await callWith(gateway, access_token, 'help')).toContain('shell');
});
