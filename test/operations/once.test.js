import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { makeGate, readIn, sharedGateway, startGateway } from '../support/fixtures.js';

const gateway = sharedGateway();
const counting = (name) => ({ session: name, cmd: `echo x >>${name}; wc -l <${name} | tr -d ' '` });

test.each([
  ['with an id', { id: 'a' }],
  ['without one', {}],
])('a GET sent many times at once, %s, runs once', async (how, id) => {
  const request = { ...counting(how.replaceAll(' ', '-')), ...id };
  const results = await Promise.all(
    Array.from({ length: 20 }, (_, index) => gateway.json('/shell', { ...request, _: index })),
  );
  expect(new Set(results.map(({ ticket, output }) => `${ticket} ${output}`))).toEqual(new Set(['1 1\n']));
  expect(results.filter(({ type, cached }) => type === 'cached' && cached)).toHaveLength(19);
});

test('an id gives the first result later too, however the command is spelled and read', async () => {
  const { session, cmd } = counting('later');
  await gateway.json('/shell', { session, cmd, id: '../é' });
  await gateway.shell('true', { session });
  expect(await gateway.shell(undefined, { session, b64cmd: btoa(cmd), id: '../é', wait: 3, max: 50 })).toMatchObject({
    ticket: 1,
    cached: true,
    output: '1\n',
  });
  expect((await gateway.json('/shell', { session, cmd, id: 'new' })).output).toBe('2\n');
  expect((await gateway.json('/shell', { session, cmd, id: 'newer' })).output).toBe('3\n');
  expect((await gateway.json('/shell', { session: 'elsewhere', cmd, id: 'new' })).output).toBe('4\n');
});

test.each([{ cmd: 'false' }, { cwd: '/' }, { stdin: 'x' }, { fresh: true }, { timeout: 5 }])(
  'an id with another %j is a conflict',
  async (change) => {
    await gateway.json('/shell', { session: 'conflict', cmd: 'true', id: 'a' });
    const response = await gateway.get('/shell', { session: 'conflict', cmd: 'true', id: 'a', ...change });
    expect([response.status, await response.text()]).toEqual([409, expect.stringContaining('ERROR: id_conflict')]);
    expect(readdirSync(join(gateway.sessions, 'conflict'))).toEqual(['1.ticket']);
  },
);

test('a refused request leaves its id free', async () => {
  expect(await gateway.shell('true', { session: 'refused', id: 'a', cwd: 'missing' })).toHaveProperty('error');
  expect(await gateway.json('/session', { name: 'refused', id: 'a', cwd: 'missing' })).toHaveProperty('error');
  expect(await gateway.shell('true', { session: 'refused', id: 'a' })).toMatchObject({ cached: false, status: 'done' });
});

test('without an id, only a GET of the latest command is a repeat', async () => {
  const request = counting('latest');
  await gateway.json('/shell', request);
  expect((await gateway.shell(request.cmd, request)).output).toBe('2\n');
  await gateway.json('/shell', { session: 'latest', cmd: 'true' });
  expect((await gateway.json('/shell', request)).output).toBe('3\n');
});

test('the repeat window covers a running command, and ends DEDUPE_SECONDS after it', async () => {
  const own = await startGateway({ DEDUPE_SECONDS: '0' });
  const gate = makeGate(own);
  const request = { session: 's', cmd: gate.wait, wait: 0 };
  await own.json('/shell', request);
  expect(await own.json('/shell', request)).toMatchObject({ ticket: 1, cached: true, status: 'running' });
  await gate.open();
  await own.ticket(1, { wait: 60 });
  expect(await own.json('/shell', request)).toMatchObject({ ticket: 2, cached: false });
});

test('ids and the repeat window hold across a crash', async () => {
  const own = await startGateway({ DEDUPE_SECONDS: '600' });
  const requests = [{ ...counting('a'), id: '1' }, counting('b')];
  for (const request of requests) await own.json('/shell', request);
  await own.restart('SIGKILL');
  for (const request of requests)
    expect(await own.json('/shell', request)).toMatchObject({ cached: true, output: '1\n' });
});

test('a retried clear does not clear again, also after another clear and a restart', async () => {
  const own = await startGateway();
  await own.shell('echo x >>ran', { id: 'cmd' });
  for (const id of ['first', 'second']) await own.json('/session', { name: 's', clear: true, id });
  await own.shell('echo x >>ran', { id: 'cmd' });
  await own.restart('SIGKILL');
  for (const id of ['first', 'second'])
    expect(await own.json('/session', { name: 's', clear: true, id })).toMatchObject({ cleared: true, cached: true });
  expect((await own.ticket(1)).status).toBe('done');
  expect(readIn(own, 'ran')).toBe('x\nx\n');
});

test('a change that a crash interrupted is not done again unasked', async () => {
  const request = { name: 'torn', clear: true, id: 'a' };
  await gateway.json('/session', request);
  await gateway.shell('true', { session: 'torn' });
  const folder = join(gateway.sessions, '.shellgate/clear-ids/torn');
  const record = join(folder, readdirSync(folder)[0]);
  writeFileSync(record, readFileSync(record, 'utf8').slice(0, -10));
  expect((await gateway.json('/session', request)).error.code).toBe('id_interrupted');
  expect((await gateway.ticket(1, { session: 'torn' })).status).toBe('done');
});

const ARGUMENTS = {
  '/file/copy': { from: '/etc/passwd', to: 'copied' },
  '/file/write': { path: 'by-id', content: 'a' },
  '/file/edit': { path: 'by-id', old: 'a', new: 'b' },
  '/undo': { ticket: 2 },
  '/ask': { question: 'Which?', wait: 0 },
  '/tell': { text: 'Done' },
  '/terminal/send': { text: 'x' },
  '/terminal/mouse': { col: 1, row: 1 },
  '/terminal/resize': { cols: 50 },
  '/terminal/close': {},
  '/terminal/macro': { steps: '[{"keys":"enter"}]' },
};

test.each(OPERATIONS.filter(({ changes }) => changes).map(routeOf))('%s takes an id', async (route) => {
  const session = `id${route.replaceAll('/', '-')}`;
  await gateway.shell('true', { session, id: 'taken' });
  const request = { session, name: session, ticket: 1, cmd: 'false', ...ARGUMENTS[route] };
  await gateway.json('/task/set', { session, name: session, cmd: 'true' });
  if (route === '/undo') await gateway.json('/file/write', { session, path: 'undone', content: 'a' });
  if (route.startsWith('/terminal/') && route in ARGUMENTS)
    await gateway.json('/terminal/run', { session, cmd: "printf '\\e[?1000h'" });
  expect((await gateway.json(route, { ...request, id: 'taken' })).error.code).toBe('id_conflict');
  await gateway.json(route, { ...request, id: 'new' });
  expect(await gateway.text(route, { ...request, id: 'new' })).toMatch(/not run again|nothing was done/);
});
