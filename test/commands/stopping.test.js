import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive, makeGate, sharedGateway, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const pidsIn = ({ output }) => output.match(/^\d+$/gm);

// Each child prints its id once it is in place.
const child = (setup = '') => `sh -c '${setup} echo $$; exec sleep 600'`;
const HIDDEN = `(env -i setsid sh -c 'trap "" TERM; echo $$; exec sleep 600 >/dev/null 2>&1' &)`;
// su and sudo reset limits in this way.
const UNLIMITED = `(ulimit -x unlimited; setsid ${child()} &)`;
const TREE = [`${child()} &`, `${child('trap "" TERM;')} &`, `setsid ${child()} &`, HIDDEN, UNLIMITED, child()].join(
  '\n',
);
const ALL_STARTED = '(\\d+\\n){6}';

describe.skipIf(lacks('Linux'))('the whole process tree ends', () => {
  test.each([
    ['/cancel', (session) => ({ session, ticket: 2 })],
    ['/session/stop', (name) => ({ name })],
  ])('at %s, and the output and state are kept', async (route, target) => {
    const session = route.replaceAll('/', '-');
    await gateway.shell('v=kept; cd /usr', { session });
    const running = await gateway.shell(TREE, { session, until: ALL_STARTED });
    await gateway.json(route, target(session));
    expect(pidsIn(running).filter(isAlive)).toEqual([]);
    expect(await gateway.ticket(2, { session })).toMatchObject({
      status: 'cancelled',
      exit_code: 143,
      signal: 'SIGTERM',
      output: running.output,
    });
    expect((await gateway.shell('echo "$v $PWD"', { session })).output).toBe('kept /usr\n');
  });

  test('at a timeout', async () => {
    const result = await gateway.shell(TREE, { session: 'timeout', timeout: 2 });
    expect(result).toMatchObject({ status: 'timeout', exit_code: 143 });
    expect(pidsIn(result).filter(isAlive)).toEqual([]);
  });

  test('at a clear, and a waiting request is told', async () => {
    const running = await gateway.shell(TREE, { session: 'clear', until: ALL_STARTED });
    const waiting = gateway.ticket(1, { session: 'clear', wait: 100 });
    await gateway.json('/session', { name: 'clear', clear: true });
    expect(pidsIn(running).filter(isAlive)).toEqual([]);
    expect((await waiting).status ?? 'cancelled').toBe('cancelled');
    expect((await gateway.json('/history', { session: 'clear' })).tickets).toEqual([]);
  });

  test('but a server that an earlier ticket left is spared, until its own ticket or session is stopped', async () => {
    const session = 'servers';
    const servers = [];
    for (const cmd of ['sleep 600 & echo $!', '(sleep 600 >/dev/null 2>&1 & echo $!)'])
      servers.push(...pidsIn(await gateway.shell(cmd, { session })));
    const [other] = pidsIn(await gateway.shell('sleep 600 & echo $!', { session: 'bystander' }));
    await gateway.shell(child(), { session, until: '\\d\\n' });
    await gateway.json('/cancel', { session, ticket: 3 });
    expect(servers.map(isAlive)).toEqual([true, true]);

    expect(await gateway.json('/cancel', { session, ticket: 1 })).toMatchObject({ status: 'done', exit_code: 0 });
    expect(servers.map(isAlive)).toEqual([false, true]);
    await gateway.json('/session/stop', { name: session });
    expect([...servers, other].map(isAlive)).toEqual([false, false, true]);
  });
});

test('a command gets its chance to clean up, with the signal that was asked for', async () => {
  await gateway.shell("trap 'echo cleaning; exit 5' INT; echo ready; while :; do sleep 0.05; done", {
    session: 'int',
    until: 'ready',
  });
  expect(await gateway.json('/cancel', { session: 'int', ticket: 1, signal: 'int' })).toMatchObject({
    status: 'cancelled',
    exit_code: 5,
    output: 'ready\ncleaning\n',
  });
  expect((await gateway.json('/cancel', { session: 'int', ticket: 1, signal: 'STOP' })).error.hint).toContain(
    'TERM, INT',
  );
});

test('a loop of builtins that ignores TERM is killed', async () => {
  await gateway.shell("trap '' TERM; echo ready; while :; do :; done", { session: 'loop', until: 'ready' });
  expect(await gateway.json('/cancel', { session: 'loop', ticket: 1 })).toMatchObject({
    exit_code: 137,
    signal: 'SIGKILL',
  });
});

test('a command can be cancelled the moment it is accepted, and its sibling goes on', async () => {
  const gate = makeGate(gateway);
  await gateway.shell(`${gate.wait}; echo spared`, { session: 'quick', wait: 0 });
  for (let ticket = 2; ticket <= 6; ticket++) {
    await gateway.shell('sleep 600', { session: 'quick', wait: 0 });
    expect((await gateway.json('/cancel', { session: 'quick', ticket })).status).toBe('cancelled');
  }
  await gate.open();
  expect((await gateway.ticket(1, { session: 'quick', wait: 60 })).output).toBe('spared\n');
});

test('COMMAND_TIMEOUT is the default, and timeout=0 lifts it', async () => {
  const own = await startGateway({ COMMAND_TIMEOUT: '0.2' });
  expect((await own.shell('sleep 600')).status).toBe('timeout');
  expect((await own.shell('sleep 0.5', { timeout: 0 })).status).toBe('done');
});

test('MAX_OUTPUT_BYTES stops a command at exactly that size, and also bounds what it leaves behind', async () => {
  const own = await startGateway({ MAX_OUTPUT_BYTES: '5000' });
  expect(await own.shell('v=kept; head -c 5000 /dev/zero')).toMatchObject({
    status: 'done',
    output_bytes: 5000,
    output_gap: false,
  });
  for (const cmd of [
    'yes',
    'head -c 5001 /dev/zero',
    'head -c 5001 /dev/zero; sleep 600',
    'sleep 0.3; head -c 5001 /dev/zero; sleep 600',
  ]) {
    expect(await own.shell(cmd), cmd).toMatchObject({ status: 'output_limit', output_bytes: 5000 });
  }
  const gate = makeGate(own);
  const { ticket, output } = await own.shell(`(${gate.wait}; exec yes) & echo $!`);
  await gate.open();
  await expect.poll(() => isAlive(output)).toBe(false);
  expect(statSync(join(own.sessions, `s/${ticket}.ticket`)).size).toBeLessThan(8000);
  expect((await own.shell('echo "$v"')).output).toBe('kept\n');
});

test('MAX_RUNNING refuses more commands, however many come at once, until one ends', async () => {
  const own = await startGateway({ MAX_RUNNING: '2' });
  const send = (session) => own.get('/shell', { session, cmd: 'sleep 600', wait: 0, id: 'a' });
  const names = ['a', 'b', 'c', 'd', 'e'];
  const responses = await Promise.all(names.map(send));
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 429, 429, 429]);
  expect(responses.find(({ ok }) => !ok).headers.get('retry-after')).toBe('1');

  const [running, refused] = [true, false].map((wanted) => names[responses.findIndex(({ ok }) => ok === wanted)]);
  expect((await send(running)).status).toBe(200);
  await own.json('/cancel', { session: running, ticket: 1 });
  expect((await send(refused)).status).toBe(200);
  const metrics = await own.text('/metrics');
  for (const line of [
    'commands_running 2',
    'commands_total{status="cancelled"} 1',
    'requests_total{route="/shell",result="too_many_running"} 3',
  ]) {
    expect(metrics).toContain(`\nshellgate_${line}\n`);
  }
});
