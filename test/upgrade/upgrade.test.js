// Every folder in samples/ must open whole in every later release. Add one with record.js, and never change one.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { auditEntries, cli, holderOf, inSession } from '../support/access.js';
import { isAlive, processes, readIn, sharedGateway } from '../support/fixtures.js';
import { soon } from '../support/hosts.js';
import { lacks } from '../support/tools.js';
import { restore, SAMPLES, startLeftover, startShells } from './sample.js';

const WHOLE_OUTPUT = `before earlier\n${Array.from({ length: 20_000 }, (_, index) => `${index + 1}\n`).join('')}`;

describe.each(readdirSync(SAMPLES))('a sessions folder of version %s', (sample) => {
  let facts;
  let shells;
  // Before the gateway starts, one command ends and two stay at their gates.
  beforeAll(async () => {
    facts = restore(sample, gateway.folder);
    mkdirSync(path('project/doomed'), { recursive: true });
    writeFileSync(path('first'), '\n');
    const gated = ['runs', 'hangs', 'ends'];
    execFileSync(
      'mkfifo',
      gated.map((name) => path(`${name}.gate`)),
    );
    shells = await startShells(sample, gateway);
    await openGate('ends');
    for (const name of gated)
      await soon(() => expect(readIn(gateway, `sessions/${name}/2.ticket`)).toMatch(/earlier\n/));
    await soon(() => expect(shellOf('ends')).toEqual([]));
  });
  const gateway = sharedGateway();
  const path = (name) => join(gateway.folder, name);
  const openGate = (name) => writeFile(path(`${name}.gate`), '\n');
  const session = (name, secret) => inSession(holderOf(gateway, secret), name);
  const listed = async (name) => (await gateway.json('/sessions')).sessions.find((each) => each.name === name);
  const shellOf = (name) => processes().filter(({ args }) => args.endsWith(`keeper.sh ${shells[name]}`));

  test('lists every session, and none as damaged', async () => {
    const { sessions } = await gateway.json('/sessions');
    expect(sessions.map(({ name }) => name).join(' ')).toBe('asks bound daemons ends hangs runs told work');
    expect(sessions.filter(({ error }) => error)).toEqual([]);
  });

  test('shows finished tickets as that version did', async () => {
    const { tickets } = await session('work').call('/history');
    expect(tickets.slice(0, 3)).toMatchObject(facts.tickets);
  });

  test('answers a repeated id with its first result', async () => {
    const { input, ticket, output, exit_code } = facts.tickets[1];
    expect(await session('work').shell(input, { id: 'once' })).toMatchObject({
      cached: true,
      ticket,
      output,
      exit_code,
    });
    expect((await session('work').shell('echo other', { id: 'once' })).error.code).toBe('id_conflict');
    expect(existsSync(path('project/ran'))).toBe(false);
  });

  test('keeps the variables, functions and directory, and numbers on', async () => {
    const reply = await session('work').shell('greet "$plain"; printenv SHARED');
    expect(reply).toMatchObject({ output: 'hello a\nb é\n1\n', cwd: path('project') });
    expect(reply.ticket).toBeGreaterThan(3);
  });

  test('keeps the labels, the host and the state on that host', async () => {
    expect(await listed('bound')).toMatchObject({ host: 'far', parent: 'work', role: 'tester', summary: 'Far away' });
    expect(await session('bound').shell('echo $MACHINE $there')).toMatchObject({ host: 'far', output: 'far yes\n' });
  });

  test('honours a URL that it signed', async () => {
    const reply = await fetch(`${gateway.url}${facts.signedUrl}&format=json`);
    expect(await reply.json()).toMatchObject({ ticket: 2, output: 'first\nsecond\n' });
  });

  test('honours a named key, and its limits', async () => {
    expect(await session('asks', facts.key).ticket(1)).toMatchObject({ status: 'done' });
    expect((await session('work', facts.key).ticket(1)).error.code).toBe('forbidden');
  });

  test('delivers the owner’s message, once', async () => {
    expect((await session('told').shell('true')).owner_message).toBe('Use the other branch');
    expect(await session('told').shell('true')).not.toHaveProperty('owner_message');
  });

  test('runs a stored task, and plays a macro', async () => {
    const work = session('work');
    expect((await work.call('/task/run', { name: 'hello' })).output).toBe('stored task\n');
    await work.call('/terminal/open', { cmd: 'read -r line; echo "got $line"' });
    await work.call('/terminal/macro', { name: 'hi' });
    expect((await work.call('/terminal/screen', { until: 'got typed', wait: 30 })).matched).toBe(true);
  });

  test('shows the screen and output of an ended terminal', async () => {
    const read = (route) => session('work').call(route, { terminal: 'old' });
    expect(await read('/terminal/screen')).toMatchObject({ state: 'exited', exit_code: 5, screen: 'on screen' });
    expect((await read('/terminal/read')).output).toBe('on screen\n');
  });

  test('runs a waiting command once it is approved, with the state from when it was sent', async () => {
    expect(await listed('asks')).toMatchObject({ awaiting_approval: [2] });
    expect((await cli(gateway, 'approve', 'asks', '2')).code).toBe(0);
    expect(await session('asks').ticket(2, { wait: 60 })).toMatchObject({ key: 'bot', output: 'then project\n' });
    expect(existsSync(path('project/doomed'))).toBe(false);
  });

  test.each([
    ['still runs', 'runs'],
    ['ended during the upgrade', 'ends'],
  ])('gives the whole output, exit code and state of a command that %s', async (_, name) => {
    if (name === 'runs') {
      expect(await listed(name)).toMatchObject({ state: 'running', running: [2] });
      await openGate(name);
    }
    const ticket = await session(name).ticket(2, { wait: 60, max: 0 });
    expect(ticket).toMatchObject({ status: 'done', exit_code: 7, output_gap: false, output: WHOLE_OUTPUT });
    expect((await session(name).shell('echo $kept')).output).toBe('later\n');
  });

  test('cancels a command that still runs', async () => {
    expect(shellOf('hangs')).not.toEqual([]);
    const reply = await session('hangs').call('/cancel', { ticket: 2 });
    expect(reply).toMatchObject({ status: 'cancelled', output: 'before earlier\n' });
    await expect.poll(() => shellOf('hangs')).toEqual([]);
  });

  test.skipIf(lacks('Linux'))('ends what finished commands left running, by ticket and by session', async () => {
    const daemons = await Promise.all(facts.leftovers.map(({ tag }) => startLeftover(tag)));
    for (const daemon of daemons) onTestFinished(() => void daemon.kill());
    const alive = () => daemons.map(({ pid }) => isAlive(pid));
    await session('daemons').shell('true');
    await session('daemons').call('/cancel', { ticket: facts.leftovers[0].ticket });
    expect(alive()).toEqual([false, true]);
    await gateway.json('/session/stop', { name: 'daemons' });
    expect(alive()).toEqual([false, false]);
  });

  test('continues the audit log’s chain', async () => {
    await session('told').shell(': after the upgrade');
    const entries = auditEntries(gateway);
    expect([entries[0].operation, entries.at(-1).command]).toEqual(['host_add', ': after the upgrade']);
    expect(await cli(gateway, 'audit', '--verify')).toMatchObject({ code: 0 });
  });
});
