import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EventLog } from '../../src/store/event-log.ts';
import { ASKS_ABOUT_TOUCH, cli, makeKey, writePolicy } from '../support/access.js';
import { makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { holdersOf } from '../support/leftovers.js';
import { v2In } from '../support/v2.js';

const gateway = sharedGateway();
const cursorOf = async ({ json }) => (await json('wait', { wait: 0 })).cursor;
const told = ({ events }) => events.map(({ kind, ticket, status, exit_code }) => [kind, ticket, status, exit_code]);

test('it answers when a ticket ends, and its cursor gives what came between two calls once', async () => {
  const user = v2In(gateway);
  const gate = makeGate(gateway);
  await user.shell(`${gate.wait}; exit 3`, { background: true, wait: 0 });
  const waiting = user.get('wait', { after: await cursorOf(user), wait: 100 });
  await gate.open();
  const [, after] = /^1 event\nnext: \/v2\/wait\?session=[\w-]+&after=(\d+)\n#1 exit 3\n$/.exec(await waiting);
  await user.shell('true');
  await user.shell('false');
  const second = await user.json('wait', { after, wait: 100 });
  expect(told(second)).toEqual([
    ['ended', 2, 'done', 0],
    ['ended', 3, 'done', 1],
  ]);
  expect((await user.json('wait', { after: second.cursor, wait: 0 })).events).toEqual([]);
});

test('a first wait tells of a ticket that ended since it was seen running, and not of results already shown', async () => {
  const user = v2In(gateway);
  const gate = makeGate(gateway);
  await user.shell('true');
  await user.shell(gate.wait, { wait: 0 });
  await gate.open();
  await expect.poll(() => user.get('history', { brief: true })).toContain('#2 exit 0');
  expect(told(await user.json('wait', { wait: 0 }))).toEqual([['ended', 2, 'done', 0]]);
  expect(told(await user.json('wait', { wait: 0 }))).toEqual([]);
});

test('it watches names, patterns and descendants, also sessions made later, and only what the key may see', async () => {
  await gateway.json('/session', { name: 'boss' });
  const after = await cursorOf(v2In(gateway));
  await gateway.json('/session', { name: 'team-a', parent: 'boss' });
  await gateway.json('/session', { name: 'deep', parent: 'team-a' });
  for (const session of ['team-a', 'team-b', 'deep', 'other']) await gateway.shell('true', { session });
  const heard = async (parameters, holder = gateway) =>
    (await holder.json('/wait', { after, wait: 0, ...parameters })).events.map(({ session }) => session);
  expect(await heard({ session: 'team-*' })).toEqual(['team-a', 'team-b']);
  expect(await heard({ session: 'other,deep' })).toEqual(['deep', 'other']);
  expect(await heard({ parent: 'boss' })).toEqual(['team-a', 'deep']);
  expect(await heard({ session: '*' }, makeKey(gateway, { sessions: ['deep'] }))).toEqual(['deep']);
  expect(await heard({ session: '*' }, makeKey(gateway, { hosts: ['elsewhere'] }))).toEqual([]);
});

test('a terminal that asks wakes it once, and a shell at its prompt does not', async () => {
  const user = v2In(gateway);
  const gate = makeGate(gateway);
  await user.change('terminal/open', { profile: 'bash', wait: 100 });
  await user.change('terminal/run', { cmd: `(${gate.wait}); read -s -p 'Password: '`, wait: 0 });
  const waiting = user.json('wait', { wait: 100 });
  await gate.open();
  const asked = await waiting;
  expect(told(asked)).toEqual([['asks', 1, 'waiting_for_secret', null]]);
  await user.change('terminal/send', { text: 'x', keys: 'enter', wait: 100 });
  const ended = await user.json('wait', { after: asked.cursor, wait: 100 });
  expect(told(ended)).toEqual([['ended', 1, 'done', 0]]);
  expect(told(await user.json('wait', { after: ended.cursor, wait: 0.5 }))).toEqual([]);
});

test("the owner's decision and message wake it", async () => {
  const user = v2In(makeKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) }));
  expect(await user.shell('touch x; sleep 600')).toMatch(/^#1 awaiting_approval\n(note: .*\n)+next: http/);
  const after = await cursorOf(user);
  await cli(gateway, 'approve', user.session, '1');
  const approved = await user.json('wait', { after, wait: 100 });
  expect(told(approved)).toEqual([['approved', 1, 'running', null]]);
  const waiting = user.get('wait', { after: approved.cursor, wait: 100 });
  const body = JSON.stringify({ session: user.session, text: 'Stop\nnow' });
  const headers = { authorization: `Bearer ${gateway.env.HASH}`, 'content-type': 'application/json' };
  await fetch(`${gateway.url}/console/api/message`, { method: 'POST', body, headers });
  expect(await waiting).toMatch(/^1 event\nOWNER_MESSAGE: Stop\\nnow\n/);
});

test('nothing is missed across a kill: an end before it, one while stopped, and a lost terminal', async () => {
  const own = await startGateway();
  const user = v2In(own);
  const gate = makeGate(own);
  const after = await cursorOf(user);
  await user.shell('true');
  await user.shell(`echo up; ${gate.wait}; exit 4`, { until: 'up' });
  await user.change('terminal/run', { cmd: 'sleep 600', wait: 0 });
  await own.stop('SIGKILL');
  process.kill(holdersOf(own.sessions)[0], 'SIGKILL');
  await gate.open();
  await own.start();
  await user.get('callback', { ticket: 2, wait: 100 });
  await own.restart();
  expect(told(await user.json('wait', { after, wait: 0 })).sort()).toEqual([
    ['ended', 1, 'done', 0],
    ['ended', 2, 'done', 4],
    ['ended', 3, 'lost', null],
  ]);
});

test('the log is bounded, is read across its files, and knows a ticket that stays open for all of them', async () => {
  const folder = scratch();
  const event = (kind, ticket) => ({
    kind,
    ticket,
    session: 's',
    epoch: 'e',
    status: null,
    exit_code: null,
    host: null,
  });
  const log = new EventLog(folder, expect.unreachable);
  log.append(event('started', 0));
  for (let ticket = 1; ticket < 131_000; ticket++) log.append(event('ended', ticket));
  log.close();
  const reopened = new EventLog(folder, expect.unreachable);
  expect([readdirSync(folder).length, reopened.start, reopened.open]).toEqual([64, 4000, [event('started', 0)]]);
  const read = [];
  for await (const [number, { ticket }] of reopened.since(127_999)) read.push(ticket - number);
  expect(read).toEqual(Array(3001).fill(0));
});
