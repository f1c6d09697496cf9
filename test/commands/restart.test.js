import { existsSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isAlive, makeGate, readIn, scratch, shellProcesses, startGateway } from '../support/fixtures.js';
import { CLI, launch } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

const count = (to) => Array.from({ length: to }, (_, index) => `${index + 1}\n`).join('');

test.each([
  ['SIGTERM', 'cd /usr; v=2; (exit 3)', 3, '/usr 2\n'],
  ['SIGKILL', 'cd /usr; v=2; (exit 3)', 3, '/usr 2\n'],
  ['SIGKILL', 'cd /usr; v=2; exit 4', 4, '/usr 2\n'],
  ['SIGKILL', 'exec sh -c "exit 5"', 5, '/ 1\n'],
  ['SIGKILL', 'kill -KILL $$', 137, '/ 1\n'],
])('after %s, `%s` finishes with no gateway, and nothing is lost', async (signal, ending, exit_code, state) => {
  const gateway = await startGateway();
  const gate = makeGate(gateway);
  await gateway.shell('cd /; v=1');
  await gateway.shell(`echo before; ${gate.wait}; seq 100000; ${ending}`, { wait: 0 });
  await gateway.stop(signal);
  await gate.open();
  await expect.poll(() => shellProcesses(gateway)).toEqual([]);

  await gateway.start();
  const ticket = await gateway.ticket(2, { max: 0 });
  expect(ticket).toMatchObject({ status: 'done', exit_code, output_gap: false, duration_ms: expect.any(Number) });
  expect(ticket.output === `before\n${count(100_000)}`).toBe(true);
  expect((await gateway.shell('echo "$PWD $v"')).output).toBe(state);
});

test('a command that runs through two restarts can be waited for, and then leaves its state', async () => {
  const gateway = await startGateway();
  const [first, second] = [makeGate(gateway), makeGate(gateway)];
  await gateway.shell(`echo one; ${first.wait}; echo two; ${second.wait}; v=1`, { until: 'one' });
  await gateway.restart('SIGKILL');
  await first.open();
  expect(await gateway.ticket(1, { until: 'two' })).toMatchObject({ status: 'running', output: 'one\ntwo\n' });
  await gateway.restart('SIGTERM');
  expect((await gateway.shell('v=2')).note).toContain('Ticket 1 was still running');
  const waiting = gateway.ticket(1, { wait: 100 });
  await second.open();
  expect(await waiting).toMatchObject({ status: 'done', exit_code: 0, output_gap: false });
  expect((await gateway.shell('echo "$v"')).output).toBe('1\n');
});

test('a restarted gateway applies timeouts and cancels', async () => {
  const gateway = await startGateway();
  const start = (session, timeout) => gateway.shell('sleep 600 & echo $!; wait', { session, timeout, until: '\\d\\n' });
  const started = [await start('a', 0), await start('b', 2)];
  await gateway.restart('SIGKILL');
  expect((await gateway.json('/cancel', { session: 'a', ticket: 1 })).status).toBe('cancelled');
  expect(await gateway.ticket(1, { session: 'b', wait: 100 })).toMatchObject({ status: 'timeout', exit_code: 143 });
  expect(started.map(({ output }) => isAlive(output))).toEqual([false, false]);
});

test('commands are still followed and stopped after their session’s record is damaged', async () => {
  const gateway = await startGateway();
  const { output } = await gateway.shell('sleep 600 & echo $!');
  await gateway.shell('sleep 600', { wait: 0 });
  await gateway.stop('SIGKILL');
  writeFileSync(join(gateway.sessions, '.shellgate/sessions/s/session.json'), '{');
  await gateway.start();
  expect((await gateway.json('/session/stop', { name: 's' })).cancelled).toBe(1);
  expect(isAlive(output)).toBe(false);
});

test('a cancel that a crash interrupted is finished', async () => {
  const gateway = await startGateway();
  await gateway.shell("trap 'echo told' TERM; echo ready; while :; do sleep 0.05; done", { until: 'ready' });
  gateway.json('/cancel', { session: 's', ticket: 1 }).catch(() => {});
  await gateway.ticket(1, { until: 'told' });
  await gateway.restart('SIGKILL');
  expect(await gateway.ticket(1, { wait: 100 })).toMatchObject({ status: 'cancelled', exit_code: 137 });
});

test.each([
  ['with the gateway', true],
  ['after the restart', false],
])(
  'when the shells die %s, the ticket is lost with its output so far, and is not run again',
  async (_when, together) => {
    const gateway = await startGateway();
    await gateway.shell('cd /usr; v=kept; f() { echo "$v $PWD"; }');
    const request = { session: 's', cmd: 'echo x >>~/ran; v=lost; echo so far; sleep 600', id: 'a', until: 'far' };
    await gateway.json('/shell', request);
    await gateway.stop('SIGKILL');
    await expect.poll(() => shellProcesses(gateway).filter(({ args }) => args.includes('__shellgate'))).toHaveLength(1);
    const shells = shellProcesses(gateway);
    if (!together) await gateway.start();
    await launch(['kill', '-KILL', ...shells.map(({ pid }) => String(pid))]).closed;
    if (together) await gateway.start();

    const lost = { ticket: 2, status: 'lost', exit_code: null, output: 'so far\n', output_gap: true };
    expect(await gateway.ticket(2, { wait: 100 })).toMatchObject(lost);
    expect(await gateway.json('/shell', request)).toMatchObject({ ...lost, cached: true });
    expect((await gateway.shell('f; cat ~/ran')).output).toBe('kept /usr\nx\n');
  },
);

test('Ctrl+C answers waiting requests, counts the running commands, and names a way to stop them that works', async () => {
  const gateway = await startGateway();
  const { output } = await gateway.shell('sleep 600 & echo $!; wait', { until: '\\d\\n' });
  const waiting = gateway.shell('touch started; sleep 600');
  await expect.poll(() => readIn(gateway, 'started')).toBe('');
  expect(await gateway.stop('SIGINT')).toBe(0);
  expect((await waiting).status).toBe('running');
  expect(gateway.run.stdout).toMatch(/2 commands are still running.*shellgate stop/s);
  expect(isAlive(output)).toBe(true);

  const stop = launch([process.execPath, CLI, 'stop'], { cwd: gateway.folder, env: gateway.env });
  expect([await stop.closed, stop.stdout]).toEqual([0, expect.stringContaining('Stopped 2 running commands')]);
  expect(isAlive(output)).toBe(false);
  await gateway.start();
  expect((await gateway.ticket(1)).status).toBe('cancelled');
});

test('idle shells are capped, end by themselves, and their sessions lose nothing', async () => {
  const gateway = await startGateway({ MAX_IDLE_SHELLS: '2' });
  const workers = () => shellProcesses(gateway).filter(({ args }) => args.includes('__shellgate'));
  const names = ['a', 'b', 'c', 'd', 'e'];
  await Promise.all(names.map((session) => gateway.shell(`v=${session}`, { session })));
  await expect.poll(workers).toHaveLength(2);
  for (const session of names) expect((await gateway.shell('echo "$v"', { session })).output).toBe(`${session}\n`);

  await gateway.stop('SIGKILL');
  await expect.poll(() => shellProcesses(gateway)).toEqual([]);
  await gateway.start({ SHELL_IDLE_SECONDS: '0.1' });
  await gateway.shell('true', { session: 'a' });
  await expect
    .poll(() => [...shellProcesses(gateway), ...readdirSync(join(gateway.sessions, '.shellgate/shells'))])
    .toEqual([]);
  expect((await gateway.shell('echo "$v"', { session: 'a' })).output).toBe('a\n');
});

test('of several gateways that start at once on a dead one’s folder, one runs and the others name it', async () => {
  const gateway = await startGateway();
  await gateway.stop('SIGKILL');
  const rivals = [1, 2, 3].map(() => launch([process.execPath, CLI], { cwd: gateway.folder, env: gateway.env }));
  try {
    await Promise.all(rivals.map((rival) => rival.printed(/listening|in use/)));
    const winners = rivals.filter(({ stdout }) => stdout.includes('listening'));
    expect(winners).toHaveLength(1);
    for (const loser of rivals.filter((rival) => rival !== winners[0])) {
      expect(await loser.closed).toBe(1);
      expect(loser.stderr).toMatch(
        new RegExp(`^shellgate: SESSIONS_DIR is in use by .*pid ${winners[0].child.pid}\\b.*\n$`),
      );
    }
  } finally {
    await Promise.all(rivals.map((rival) => rival.stop()));
  }
});

test.skipIf(lacks('strace'))('a ticket and its id are synced before the command starts', async () => {
  const folder = scratch();
  const log = join(folder, 'trace');
  const gateway = await startGateway({}, folder, [
    'strace',
    '-D',
    '-f',
    '-y',
    '-e',
    'trace=fsync,fdatasync,openat',
    '-o',
    log,
  ]);
  await gateway.shell(': >effect', { id: 'a' });
  await gateway.stop();
  expect(existsSync(join(folder, 'effect'))).toBe(true);
  const trace = readFileSync(log, 'utf8');
  const before = trace.slice(0, trace.indexOf('"effect"'));
  const synced = [...before.matchAll(/sync\(\d+<(.*?)>/g)].map(([, path]) =>
    path.replace(realpathSync(gateway.sessions), ''),
  );
  expect(synced).toEqual(expect.arrayContaining(['', '/s/1.ticket', expect.stringMatching(/\/ids\/\w+$/)]));
  expect(before.match(/sync\(.*unfinished/g)?.length).toBe(before.match(/sync resumed/g)?.length);
});
