import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { elsewhere, makeKey, writePolicy } from '../support/access.js';
import { openSocket } from '../support/costly-requests.js';
import { sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const gateway = sharedGateway();
const post = (path, body) => fetch(gateway.url + path, { method: 'POST', body, headers: elsewhere() });
const call = async (path, values) =>
  (await post(path, JSON.stringify({ hash: KEY, format: 'json', ...values }))).json();
const names = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`n${index}`, 1]));

test.each(['soft', 'format', 'hash', 'session', 'ticket', 'sig', 'cmd', 'id'])(
  'an object as %s is no fault of the gateway',
  async (name) => {
    const odd = { [name]: { toString: 1, valueOf: 1 } };
    expect((await post('/shell', JSON.stringify({ sig: 'x', ...odd }))).status).toBe(401);
    const known = await post(`/shell?hash=${KEY}`, JSON.stringify({ session: 's', cmd: 'true', ...odd }));
    expect([200, 400]).toContain(known.status);
  },
);

test('1,000 names are taken, and one more is refused', async () => {
  expect(await call('/sessions', names(998))).toHaveProperty('sessions');
  const refused = await post('/sessions', JSON.stringify({ hash: KEY, ...names(1000) }));
  expect([refused.status, await refused.text()]).toEqual([400, expect.stringContaining('more than 1000 parameters')]);
});

test.each([
  ['JSON', (values) => JSON.stringify(values)],
  ['a form', (values) => new URLSearchParams(values)],
])('a large body in %s may have the key last', async (_, encode) => {
  const content = 'é "%41" & \\ {[,\n'.repeat(100_000);
  const values = { session: 's', path: 'written', content, format: 'json', hash: KEY };
  expect(await (await post('/file/write', encode(values))).json()).toMatchObject({ size: Buffer.byteLength(content) });
  expect(await gateway.text('/file/read', { session: 's', path: 'written', format: 'raw' })).toBe(content);
});

test('of bodies that stall without a key, the oldest is refused when they hold too much', async () => {
  const head = 'POST /shell HTTP/1.1\r\nhost: localhost\r\ncontent-length: 8000000\r\n\r\n';
  const sockets = [];
  while (sockets.length < 7) sockets.push(await openSocket(gateway, head, Buffer.alloc(7_999_999, 'x')));
  expect(String(await once(sockets[0].resume(), 'data'))).toMatch(/^HTTP\/1.1 503/);
  for (const socket of sockets) socket.destroy();
});

test('/sessions is paged by name', async () => {
  await call('/session', { name: 'paged' });
  for (const name of ['p1', 'p2', 'p3']) await call('/session', { name, parent: 'paged' });
  const page = (after) => call('/sessions', { parent: 'paged', limit: 2, after });
  expect(await page()).toMatchObject({ sessions: [{ name: 'p1' }, { name: 'p2' }], next_after: 'p2' });
  expect(await page('p2')).toMatchObject({ sessions: [{ name: 'p3' }], next_after: null });
});

test('a command that is too much to judge follows the rule for what cannot be parsed', async () => {
  const key = makeKey(gateway, { policy: writePolicy(gateway.folder, 'extends: strict\n') });
  expect(await key.call('/policy/check', { cmd: 'a|b;'.repeat(100) })).toMatchObject({ decision: 'allow' });
  expect(await key.call('/policy/check', { cmd: 'a|b;'.repeat(1_900_000) })).toMatchObject({
    decision: 'ask',
    rule: expect.stringContaining('unparsed'),
  });
});

test('a long command is still judged', async () => {
  const cmd = `${'echo some words\n'.repeat(20_000)}rm -rf /`;
  expect(await call('/policy/check', { cmd })).toMatchObject({ decision: 'deny' });
});

test('a large page of a file is masked, and says where the rest starts', async () => {
  const lines = Array.from({ length: 20_000 }, (_, index) => `línea ${index} ${KEY}\n`);
  const path = join(gateway.folder, 'pages');
  writeFileSync(path, lines.join(''));
  const page = await call('/file/read', { session: 's', path, max: 0, lines: 15_000 });
  expect(page).toMatchObject({ next_line: 15_001, note: expect.stringContaining('Stars') });
  expect(page.content).toBe(lines.slice(0, 15_000).join('').replaceAll(KEY, '*'.repeat(KEY.length)));
});

test('a large excerpt of output has its start and end, and its pages join to the whole', async () => {
  const whole = Array.from({ length: 200_000 }, (_, index) => `line ${index + 1}\n`).join('');
  const { ticket, output } = await gateway.shell("seq -f 'line %.0f' 200000", { max: 600_000 });
  const [start, end] = output.split(/\[\d+ bytes of raw output left out.*\]\n*/);
  expect([whole.startsWith(start.trimEnd()), whole.endsWith(end)]).toEqual([true, true]);
  expect(start.length + end.length).toBeGreaterThan(590_000);

  let joined = '';
  for (let page = { next_offset: 0, truncated: true }; page.truncated; joined += page.output)
    page = await gateway.ticket(ticket, { offset: page.next_offset, max: 600_000 });
  expect(joined).toBe(whole);
});

test('waiters on one ticket each get their own answer', async () => {
  const { ticket } = await gateway.shell('seq 50000; until [ -e done ]; do sleep 0.1; done; echo last', { wait: 0 });
  const wait = (until) => gateway.ticket(ticket, { until, max: 20 });
  const [late, never] = [wait('^l.st$'), wait('^absent$')];
  const early = await Promise.all(['^1$', '^25000$', '^49999\\n50000$'].map(wait));
  expect(early).toMatchObject(Array(3).fill({ matched: true, status: 'running' }));
  writeFileSync(join(gateway.folder, 'done'), '');
  expect([await late, await never]).toMatchObject([{ matched: true }, { matched: false, status: 'done' }]);
});

test('a key’s large bodies wait for each other, but one with the key in it is refused', async () => {
  const key = makeKey(gateway);
  const { ticket } = await key.shell('sleep 600', { session: 'held', wait: 0 });
  const values = { session: 'held', ticket, format: 'json', _: 'x'.repeat(8e6) };
  const send = async (more) =>
    (await post(`/callback?hash=${key.secret}`, JSON.stringify({ ...values, ...more }))).json();
  const holders = [1, 2, 3, 4].map(() => send({ wait: 100 }));
  await expect.poll(async () => (await key.call('/callback', values)).error?.message).toContain('32 MB');
  const queued = send({ wait: 100 });
  await key.call('/cancel', { session: 'held', ticket });
  expect(await Promise.all([...holders, queued])).toMatchObject(Array(5).fill({ status: 'cancelled' }));
});

test('an ordinary edit does not wait for a long one', async () => {
  const own = await startGateway();
  const edit = (values) => own.json('/file/edit', { session: 's', dry_run: true, ...values });
  writeFileSync(join(own.folder, 'long'), 'abcdefghij'.repeat(3e6));
  writeFileSync(join(own.folder, 'ordinary'), `${'a line\n'.repeat(100_000)}last\n`);
  const long = edit({ path: 'long', old: '[a-z].{0,900}[XY]{2}', new: '', regex: true }).catch(() => 'ended');
  for (let count = 0; count < 5; count++)
    expect(await Promise.race([long, edit({ path: 'ordinary', old: 'last', new: 'first' })])).toMatchObject({
      replacements: 1,
    });
  await own.stop('SIGKILL');
});
