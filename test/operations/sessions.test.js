import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';

const gateway = sharedGateway();

test('sessions keep their labels and places across a restart, and are listed with their state', async () => {
  const own = await startGateway();
  await own.json('/session', { name: 'lead', role: 'planner', summary: 'two\nlines', cwd: '/usr' });
  await own.json('/session', { name: 'helper', parent: 'lead' });
  await own.json('/session', { name: 'lead', role: '' });
  await own.shell(makeGate(own).wait, { session: 'helper', wait: 0 });
  await own.restart();
  expect((await own.json('/sessions')).sessions).toMatchObject([
    { name: 'helper', parent: 'lead', state: 'running', running: [1], last_ticket: 1 },
    { name: 'lead', role: null, summary: 'two\nlines', state: 'idle', cwd: '/usr', host: null },
  ]);
  expect((await own.text('/sessions', { parent: 'lead' })).match(/^SESSION: .*/gm)).toEqual(['SESSION: helper']);
  expect((await own.json('/session', { name: 'lead', parent: 'helper' })).error.hint).toContain('under itself');
  expect(await own.json('/session/stop', { name: 'lead', subtree: true })).toMatchObject({
    sessions: ['lead', 'helper'],
    cancelled: 1,
  });
});

test('moving a session keeps its variables, and wins over a command that is running', async () => {
  const gate = makeGate(gateway);
  await gateway.shell(`${gate.wait}; v=1`, { session: 'moved', wait: 0 });
  await gateway.json('/session', { name: 'moved', cwd: '/usr' });
  await gate.open();
  await gateway.ticket(1, { session: 'moved', wait: 60 });
  expect((await gateway.shell('echo "$PWD $v"', { session: 'moved' })).output).toBe('/usr 1\n');
});

test('clear deletes tickets and state, but not if the request is refused', async () => {
  await gateway.shell('v=1; cd /', { session: 'wiped' });
  expect(await gateway.json('/session', { name: 'wiped', clear: true, cwd: 'missing' })).toHaveProperty('error');
  expect((await gateway.shell('echo "$v"', { session: 'wiped' })).output).toBe('1\n');
  await gateway.json('/session', { name: 'wiped', clear: 'True' });
  expect(await gateway.shell('echo "$PWD ${v-none}"', { session: 'wiped' })).toMatchObject({
    ticket: 1,
    output: `${gateway.folder} none\n`,
  });
});

test('a session whose folder is deleted by hand starts anew', async () => {
  await gateway.shell('v=1', { session: 'deleted' });
  rmSync(join(gateway.sessions, 'deleted'), { recursive: true });
  expect(await gateway.shell('echo "${v-none}"', { session: 'deleted' })).toMatchObject({
    ticket: 1,
    output: 'none\n',
  });
});

test('the gateway goes on after its whole sessions folder is deleted', async () => {
  const own = await startGateway();
  await own.shell('true');
  await expect.poll(() => own.text('/metrics')).toContain('shellgate_shells_idle 2');
  // Moved away, so that it is gone at once: a shell that is still starting can add a file to a folder that is being emptied.
  renameSync(own.sessions, join(own.folder, 'deleted'));
  expect(await own.shell('echo back')).toMatchObject({ ticket: 1, output: 'back\n' });
});

test.each(['My notes', 'проект-日本語', 'हिन्दी', 'a@b:c+d=e,(f)_g.h', '-rf', '__proto__', 'é'.repeat(64)])(
  '%j is a name',
  async (session) => {
    const { callback } = await gateway.json('/shell', { session, cmd: 'echo ok' });
    expect(await (await fetch(callback.replace('localhost', '127.0.0.1'))).text()).toContain(`SESSION: ${session}\n`);
  },
);

test.each([
  '',
  '.',
  '..',
  '../up',
  'a/b',
  '/abs',
  '.shellgate',
  'a\\b',
  'a\0b',
  'a\nb',
  '$(id)',
  '<b>',
  'é'.repeat(65),
  'x'.repeat(300),
])('%j is not a name, and makes nothing', async (name) => {
  const everything = () => [...readdirSync(gateway.folder), ...readdirSync(gateway.sessions)];
  const before = everything();
  for (const [path, parameter] of [
    ['/shell', 'session'],
    ['/history', 'session'],
    ['/session', 'name'],
    ['/session/stop', 'name'],
  ]) {
    const { error } = await gateway.json(path, { [parameter]: name, cmd: 'true', clear: true, id: 'a' });
    expect(error.message).toBe(`Invalid or missing '${parameter}' parameter`);
  }
  expect(everything()).toEqual(before);
});

test('a link in the sessions folder is not followed', async () => {
  const outside = scratch();
  mkdirSync(join(outside, 'kept'));
  symlinkSync(outside, join(gateway.sessions, 'linked'));
  expect((await gateway.shell('true', { session: 'linked' })).error.code).toBe('invalid_parameter');
  expect((await gateway.json('/session', { name: 'linked', clear: true })).error.code).toBe('invalid_parameter');
  expect(readdirSync(outside)).toEqual(['kept']);
});
