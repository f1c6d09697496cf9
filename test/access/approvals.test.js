import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { OPERATIONS } from '../../src/operations/list.ts';
import { DataFolder } from '../../src/store/data-folder.ts';
import { decideAsOwner } from '../../src/work/approvals/owner-decision.ts';
import {
  ASKS_ABOUT_TOUCH,
  auditEntries,
  cli,
  holderOf,
  inSession,
  makeKey,
  mcpMessage,
  mcpRequest,
  writePolicy,
} from '../support/access.js';
import { field, makeGate, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const gateway = sharedGateway();
const COUNTING = 'touch marker; echo x >>count; echo ran';
const NOT_WAITING = /does not await approval/;

/** A key that must ask before `touch`, in a session and a folder of its own. */
async function asker(own = gateway) {
  const key = inSession(makeKey(own, { policy: writePolicy(own.folder, ASKS_ABOUT_TOUCH) }));
  const { session } = key;
  const directory = join(own.folder, session);
  mkdirSync(directory);
  await key.call('/session', { name: session, cwd: directory });
  const approve = (ticket) => decideAsOwner(new DataFolder(own.sessions), 'cli', { session, ticket, approve: true });
  return Object.assign(key, {
    directory,
    approve,
    approved: (ticket) => approve(ticket) && key.ticket(ticket, { wait: 60 }),
    file: (name) => (existsSync(join(directory, name)) ? readFileSync(join(directory, name), 'utf8') : undefined),
  });
}

test('a retry of a waiting command is told at once too', async () => {
  const key = await asker();
  await key.shell(COUNTING, { id: 'a' });
  expect(await key.shell(COUNTING, { id: 'a', wait: 3600 })).toMatchObject({
    cached: true,
    status: 'awaiting_approval',
  });
});

test('an approval does not run what the policy has come to deny', async () => {
  const policy = writePolicy(gateway.folder, ASKS_ABOUT_TOUCH);
  const key = inSession(makeKey(gateway, { policy }));
  await key.shell('touch late');
  writeFileSync(policy, ASKS_ABOUT_TOUCH.replace('ask', 'deny'));
  await cli(gateway, 'approve', key.session, '1');
  expect(await key.ticket(1, { wait: 60 })).toMatchObject({ status: 'denied', error: { code: 'policy_denied' } });
  expect(existsSync(join(gateway.folder, 'late'))).toBe(false);
});

test('a command that needs approval is answered at once, in a form that keeps LLMASS scripts polling', async () => {
  const key = await asker();
  const reply = await key.shell(COUNTING, { wait: 3600 });
  expect(reply).toMatchObject({ ticket: 1, status: 'awaiting_approval', exit_code: null, output: '' });
  expect(reply.note).toContain('leaves a mark');
  const text = await key.text('/callback', { session: key.session, ticket: '01' });
  expect(field(text, 'STATUS')).toBe('awaiting_approval');
  expect(text).toContain('No output for ticket 1 yet');
  expect(text).not.toMatch(/^OUTPUT:/m);
  const { sessions } = await key.call('/sessions');
  expect(sessions.find(({ name }) => name === key.session)).toMatchObject({ running: [], awaiting_approval: [1] });
  expect((await key.shell('echo meanwhile')).output).toBe('meanwhile\n');
  expect(key.file('marker')).toBeUndefined();
});

test('of two approvals at once only one counts, and a waiting /callback wakes with the result', async () => {
  const key = await asker();
  const { callback } = await key.shell(COUNTING);
  const waiting = fetch(`${callback}&wait=3600&format=json`).then((response) => response.json());
  const results = await Promise.all([1, 2].map(() => cli(gateway, 'approve', key.session, '1')));
  expect(results.map(({ code }) => code).sort()).toEqual([0, 1]);
  expect(await waiting).toMatchObject({ ticket: 1, status: 'done', exit_code: 0, output: 'ran\n' });
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
  expect(key.file('count')).toBe('x\n');
  const lines = auditEntries(gateway).filter(
    ({ session, ticket, door }) => session === key.session && ticket && door !== 'link',
  );
  expect(lines).toMatchObject([
    { key: key.name, door: 'http', operation: 'shell', decision: 'ask' },
    { key: 'owner', door: 'cli', operation: 'approve' },
    { key: key.name, door: 'gateway', operation: 'shell', decision: 'allow', command: COUNTING },
  ]);
});

test('what runs is what was sent: its secrets, stdin, directory and time limit', async () => {
  const key = await asker();
  mkdirSync(join(key.directory, 'sub'));
  await key.shell(`touch marker; echo ${KEY} >key; od -An -tx1`, { cwd: 'sub', b64stdin: '/wAB' });
  expect((await key.approved(1)).output).toBe(' ff 00 01\n');
  expect(key.file('sub/key')).toBe(`${KEY}\n`);
  await key.shell('touch marker; sleep 600', { timeout: 0.2 });
  expect((await key.approved(2)).status).toBe('timeout');
});

test('an approved command changes the session’s state as any other does', async () => {
  const key = await asker();
  await key.shell('touch marker; mkdir sub; cd sub; word=kept');
  await key.approved(1);
  expect((await key.shell('echo "$word ${PWD##*/}"')).output).toBe('kept sub\n');
});

test('later changes to the session do not change what an approved command means', async () => {
  const key = await asker();
  await key.shell('word=before');
  await key.shell('touch marker; echo "$word"; uname');
  await key.shell('mkdir sub; cd sub; word=after; uname() { echo swapped; }');
  expect((await key.approved(2)).output).toMatch(/^before\n(?!swapped)/);
  expect([key.file('marker'), key.file('sub/marker')]).toEqual(['', undefined]);
  expect((await key.shell('echo "$word ${PWD##*/}"')).output).toBe('after sub\n');
});

test('an approved command does not run elsewhere when its directory has gone', async () => {
  const key = await asker();
  await key.shell('mkdir sub; cd sub');
  await key.shell(COUNTING);
  rmSync(join(key.directory, 'sub'), { recursive: true });
  expect(await key.approved(2)).toMatchObject({
    status: 'lost',
    note: expect.stringContaining('could not be started'),
  });
  expect(key.file('marker')).toBeUndefined();
});

test('a task that is redefined meanwhile runs as it was when it was sent', async () => {
  const key = await asker();
  await key.call('/task/set', { name: 'job', cmd: 'touch marker; echo first' });
  expect((await key.call('/task/run', { name: 'job' })).status).toBe('awaiting_approval');
  await key.call('/task/set', { name: 'job', cmd: 'echo second' });
  expect((await key.approved(1)).output).toBe('first\n');
});

test('a denial wakes a waiting /callback with the reason, and is final', async () => {
  const key = await asker();
  await key.shell(COUNTING);
  const waiting = key.text('/callback', { session: key.session, ticket: 1, wait: 3600 });
  expect((await cli(gateway, 'deny', key.session, '1', '--reason', 'not on a Friday')).code).toBe(0);
  const text = await waiting;
  expect([field(text, 'STATUS'), field(text, 'NOTE')]).toEqual(['denied', expect.stringContaining('not on a Friday')]);
  expect(text).toMatch(/^OUTPUT:/m);
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
  expect(key.file('marker')).toBeUndefined();
});

test.each(['/cancel', '/session/stop'])('%s withdraws it', async (route) => {
  const key = await asker();
  await key.shell(COUNTING);
  await key.call(route, { ticket: 1, name: key.session });
  expect((await key.ticket(1)).status).toBe('cancelled');
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
  expect(key.file('marker')).toBeUndefined();
});

test('clearing the session withdraws it, and ends the wait for it', async () => {
  const key = await asker();
  await key.shell(COUNTING);
  const waiting = key.ticket(1, { wait: 3600 });
  const asked = expect.objectContaining({ key: key.name, operation: 'callback' });
  await expect.poll(() => auditEntries(gateway)).toContainEqual(asked);
  await key.call('/session', { name: key.session, clear: true });
  const { status, error } = await waiting;
  expect(status ?? error.code).toMatch(/^(cancelled|session_not_found)$/);
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
  expect(key.file('marker')).toBeUndefined();
});

test('a clear cannot put another command under the number that the owner was shown', async () => {
  const key = await asker();
  await key.shell('touch shown');
  for (const _ of [1, 2]) await key.call('/session', { name: key.session, clear: true });
  expect((await key.shell('touch swapped')).status).toBe('awaiting_approval');
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
});

test.each([
  ['with an id', { id: 'a' }],
  ['without one', {}],
])('a GET that is repeated %s asks once and runs once', async (_how, id) => {
  const key = await asker();
  const send = (wait) => key.json('/shell', { session: key.session, cmd: COUNTING, wait, ...id });
  const replies = await Promise.all([0, 0, 0].map(send));
  expect(replies.map(({ ticket, status }) => [ticket, status])).toEqual(replies.map(() => [1, 'awaiting_approval']));
  await key.approved(1);
  expect(await send(60)).toMatchObject({ ticket: 1, cached: true, output: 'ran\n' });
  expect(key.file('count')).toBe('x\n');
});

test('an approval covers its own ticket, and not the same command again', async () => {
  const key = await asker();
  await key.shell(COUNTING);
  await key.approved(1);
  expect(await key.shell(COUNTING)).toMatchObject({ ticket: 2, status: 'awaiting_approval' });
});

test('`shellgate approvals` shows what a terminal would hide', async () => {
  const key = await asker();
  await key.shell('touch a\x1b[2K\rb\u202ec\u200b\n  rule:      harmless', { stdin: 'fed\x08' });
  const { stdout } = await cli(gateway, 'approvals');
  const shown = stdout.slice(stdout.indexOf(`Session ${key.session}, ticket 1`));
  for (const part of [key.name, key.directory, 'touch a\\u{1b}[2K\\u{d}b\\u{202e}c\\u{200b}\n', 'fed\\u{8}'])
    expect(shown).toContain(part);
  expect(shown.match(/^ *rule:/gm)).toHaveLength(1);
});

test('no route or tool approves, even with the owner’s key', async () => {
  const key = await asker();
  await key.shell(COUNTING);
  const request = { session: key.session, ticket: 1, approve: true, approved: true };
  const owner = holderOf(gateway);
  for (const route of ['/approve', '/approvals', '/deny']) {
    expect((await owner.get(route, request)).status).toBe(404);
    expect((await owner.call(route, request)).error.code).toBe('not_found');
  }
  const { tools } = mcpMessage(await (await mcpRequest(gateway, KEY, 'tools/list', {})).text()).result;
  const names = [
    ...tools.map(({ name }) => name),
    ...OPERATIONS.flatMap(({ name, parameters }) => [name, ...Object.keys(parameters.shape)]),
  ];
  expect(names.join()).not.toMatch(/approv|deny|decide/);
  expect((await owner.call('/callback', request)).status).toBe('awaiting_approval');
});

describe('in a terminal', () => {
  test('a program is started only once it is approved', async () => {
    const key = await asker();
    const request = { cmd: `${COUNTING}; read`, id: 'a' };
    for (const _ of [1, 2])
      expect(await key.call('/terminal/open', request)).toMatchObject({ ticket: 1, status: 'awaiting_approval' });
    expect((await key.call('/terminals')).terminals).toEqual([]);
    expect((await key.approved(1)).status).toBe('done');
    expect((await key.call('/terminal/screen', { until: 'ran', wait: 60 })).screen).toBe('ran');
    expect(key.file('count')).toBe('x\n');
  });

  test('a command is entered only once it is approved', async () => {
    const key = await asker();
    expect((await key.call('/terminal/run', { cmd: COUNTING, wait: 3600 })).status).toBe('awaiting_approval');
    expect((await key.call('/terminal/screen')).screen).not.toContain('touch');
    expect(await key.approved(1)).toMatchObject({ status: 'done', exit_code: 0, output: 'ran\n' });
  });

  test.each([
    ['has changed directory', (key) => key.call('/terminal/run', { cmd: 'mkdir sub; cd sub', wait: 60 })],
    ['has been replaced', (key) => key.call('/terminal/close').then(() => key.call('/terminal/open', { wait: 0 }))],
  ])('a command is not entered if the terminal %s', async (_how, change) => {
    const key = await asker();
    await key.call('/terminal/run', { cmd: COUNTING });
    await change(key);
    expect((await key.approved(1)).status).toBe('lost');
    expect([key.file('marker'), key.file('sub/marker')]).toEqual([undefined, undefined]);
  });
});

test.each(['SIGTERM', 'SIGKILL'])('each approved command runs once, wherever %s stops the gateway', async (signal) => {
  const own = await startGateway();
  const gate = makeGate(own);
  const keys = [await asker(own), await asker(own), await asker(own), await asker(own)];
  const [finished, running, whileDown, afterwards] = keys;
  for (const key of keys) await key.shell(key === running ? `${COUNTING}; ${gate.wait}` : COUNTING);
  await finished.approved(1);
  running.approve(1);
  await running.ticket(1, { until: 'ran', wait: 60 });
  await own.stop(signal);
  whileDown.approve(1);
  await own.start();
  expect((await afterwards.ticket(1)).status).toBe('awaiting_approval');
  afterwards.approve(1);
  await gate.open();
  for (const key of keys) {
    expect(await key.ticket(1, { wait: 60 })).toMatchObject({ status: 'done', exit_code: 0, output: 'ran\n' });
    expect(key.file('count')).toBe('x\n');
    expect(() => key.approve(1)).toThrow(NOT_WAITING);
  }
});

test('a request expires after APPROVAL_SECONDS', async () => {
  const own = await startGateway({ APPROVAL_SECONDS: '0.3' });
  const key = await asker(own);
  await key.shell(COUNTING);
  expect(await key.ticket(1, { wait: 60 })).toMatchObject({
    status: 'denied',
    note: expect.stringContaining('expired'),
  });
  expect(() => key.approve(1)).toThrow(NOT_WAITING);
  expect(key.file('marker')).toBeUndefined();
  expect(auditEntries(own)).toContainEqual(expect.objectContaining({ operation: 'expire', ticket: 1 }));
});
