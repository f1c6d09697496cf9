import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { OwnerKey } from '../../src/access/owner-key.ts';
import { RateLimit } from '../../src/access/rate-limit.ts';
import { UrlSigner } from '../../src/access/url-signer.ts';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { makeGate, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const STARS = '*'.repeat(KEY.length);
const sigOf = ({ callback }) => new URL(callback).searchParams.get('sig');

test('every route but /health needs the key, and says so before it looks at anything else', async () => {
  const gateway = await startGateway();
  const sig = sigOf(await gateway.shell('true'));
  const routes = OPERATIONS.map(routeOf).filter((route) => route !== '/health');
  for (const [index, route] of routes.entries()) {
    const headers = { 'x-forwarded-for': `192.0.2.${index}` };
    const statuses = [];
    for (const hash of [undefined, KEY.slice(0, -1), `${KEY}x`]) {
      statuses.push(
        (await fetch(`${gateway.link(route, { hash, session: '..', wait: 'x' })}&wait=%ff`, { headers })).status,
      );
    }
    statuses.push(
      (await gateway.get(route, { hash: undefined, sig, session: 's', name: 's', ticket: 1, cmd: 'true' }, { headers }))
        .status,
    );
    expect(statuses, route).toEqual([401, 401, 401, route === '/callback' ? 200 : 401]);
  }
});

test('after 20 failures an address gets 429, while the right key and other addresses still work', async () => {
  const gateway = await startGateway();
  const from = (address, hash) => gateway.get('/sessions', { hash }, { headers: { 'x-forwarded-for': address } });
  // Only the address that the local proxy added counts, not what the client put before it.
  for (let count = 0; count < 20; count++)
    expect((await from(`192.0.2.${count}, 198.51.100.1`, 'wrong')).status).toBe(401);
  const limited = await from('198.51.100.1', 'wrong');
  expect([limited.status, Number(limited.headers.get('retry-after')) > 0]).toEqual([429, true]);
  expect((await from('198.51.100.1', KEY)).status).toBe(200);
  expect((await from('198.51.100.2', 'wrong')).status).toBe(401);
});

test('failures are forgotten after a minute', () => {
  const limit = new RateLimit(20);
  for (let second = 0; second < 20; second++) limit.count('a', second * 1000);
  expect([limit.count('a', 30_000), limit.count('a', 60_000), limit.count('a', 60_001)]).toEqual([30, undefined, 1]);
});

test('a key with characters that URLs and JSON change works, and is masked', async () => {
  const HASH = `a+b/c"d\\e$&${'é'.repeat(30)}`;
  const gateway = await startGateway({ HASH });
  expect((await gateway.json('/shell', { session: 's', cmd: `echo '${HASH}'` })).output).toBe(
    `${'*'.repeat(HASH.length)}\n`,
  );
  expect((await gateway.get('/sessions', { hash: HASH.replace('+', ' ') })).status).toBe(200);
});

test('the key is masked in replies, and the gateway writes it to no file or log', async () => {
  const gateway = await startGateway({ LOG_LEVEL: 'trace' });
  const printed = await gateway.shell('cat', { stdin: `<${KEY}>` });
  expect(printed.output).toBe(`<${STARS}>`);
  expect((await gateway.ticket(1, { offset: 10, max: 5 })).output).toBe('*****');
  expect((await gateway.ticket(1, { grep: KEY.slice(0, 8) })).output).toBe('');
  expect(await gateway.text('/callback', { session: 's', ticket: 1, format: 'raw' })).toBe(`<${KEY}>`);
  expect(
    await gateway.text('/callback', { session: 's', ticket: 1, format: 'raw', hash: undefined, sig: sigOf(printed) }),
  ).toBe(`<${STARS}>`);

  const replies = [
    await gateway.text('/shell', { session: 's', b64cmd: btoa(`true ${KEY}`), [KEY]: 1 }),
    await gateway.text('/session', { name: 's', role: KEY, summary: KEY, id: 'a' }),
    await gateway.text('/history', { session: 's', max: 0 }),
    await gateway.text('/history', { session: 's', last: KEY }),
    await gateway.text(`/${KEY}`),
  ];
  await gateway.stop();
  const files = readdirSync(gateway.sessions, { recursive: true }).map((name) => join(gateway.sessions, name));
  const stored = files
    .filter((path) => statSync(path).isFile() && !path.endsWith('/1.ticket'))
    .map((path) => readFileSync(path, 'utf8'));
  expect(gateway.run.stderr).toContain('"route":"/history"');
  for (const text of [...replies, ...stored, gateway.run.stdout, gateway.run.stderr]) {
    for (const secret of [KEY, btoa(`true ${KEY}`)]) expect(text).not.toContain(secret);
  }
  expect(gateway.run.stderr).not.toContain(sigOf(printed));
});

test('a key that is only half written is held back', async () => {
  const gateway = await startGateway();
  const gate = makeGate(gateway);
  const cmd = `printf 'key: ${KEY.slice(0, -1)}'; ${gate.wait}; echo ${KEY.at(-1)}`;
  await gateway.shell(cmd, { until: 'key: ' });
  expect(await gateway.ticket(1, { offset: 0 })).toMatchObject({ output: 'key: ', next_offset: 5 });
  expect(await gateway.text('/callback', { session: 's', ticket: 1, format: 'raw' })).toBe('key: ');
  await gate.open();
  expect((await gateway.ticket(1, { offset: 5, wait: 60 })).output).toBe(`${STARS}\n`);
});

test('a link reads one ticket, survives a restart, and dies with its session or key', async () => {
  const gateway = await startGateway();
  const [sig, other] = [sigOf(await gateway.shell('seq 3')), sigOf(await gateway.shell('true', { session: 'other' }))];
  await gateway.shell('true');
  const read = (parameters) => gateway.ticket(1, { hash: undefined, sig, ...parameters });
  await gateway.restart('SIGKILL');
  const result = await read({ tail: 1 });
  expect([result.output, sigOf(result)]).toEqual(['3\n', sig]);

  const refused = { error: { code: 'unauthorized' } };
  for (const change of [
    { ticket: 2 },
    { session: 'other' },
    { session: 'missing' },
    { sig: `z${sig}` },
    { sig: sig.slice(0, -1) },
  ]) {
    expect(await read(change)).toMatchObject(refused);
  }
  await gateway.json('/session', { name: 's', clear: true });
  await gateway.shell('seq 3');
  expect(await read()).toMatchObject(refused);
  await gateway.restart('SIGTERM', { HASH: `new-${KEY}` });
  expect(await read({ session: 'other', sig: other })).toMatchObject(refused);
});

test('a link lasts 24 hours', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const signer = new UrlSigner(new OwnerKey(KEY));
  const session = { name: 's', record: { epoch: 'e' } };
  const sig = signer.sign(session, 1, Date.now());
  vi.advanceTimersByTime(24 * 3_600_000 - 2000);
  expect(signer.verify(session, 1, sig)).toBeDefined();
  vi.advanceTimersByTime(2000);
  expect(signer.verify(session, 1, sig)).toBeUndefined();
});
