import { existsSync, readFileSync, readlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  isRunning,
  sandboxedKey,
  sandboxProcesses,
  sharedSandboxGateway,
  sleeper,
  startSandboxGateway,
} from '../support/access.js';
import { makeGate } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const gateway = sharedSandboxGateway();
const gateIn = (key) => makeGate({ folder: key.directory });
const lines = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => `${from + index}\n`).join('');

/** The ids, as the sandbox knows them, of those of its processes whose command line matches. */
function innerIds(key, pattern) {
  return sandboxProcesses(gateway, key.directory)
    .filter(({ args }) => pattern.test(args))
    .flatMap(({ pid }) => {
      const status = existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/status`, 'utf8') : '';
      return /^NSpid:\s+\d+.*\s(\d+)$/m.exec(status)?.[1] ?? [];
    });
}

async function confinedKey() {
  const key = sandboxedKey(gateway);
  // An idle shell that has lost its keeper would stay for a minute.
  onTestFinished(async () => {
    key.revoke();
    await vi.waitFor(() => expect(sandboxProcesses(gateway, key.directory)).toEqual([]), { timeout: 30_000 });
  });
  const { output } = await key.shell('word=kept; readlink /proc/self/ns/pid');
  expect(output).toMatch(/^pid:/);
  expect(output.trim()).not.toBe(readlinkSync('/proc/self/ns/pid'));
  return key;
}

async function expectRecovery(key, { ticket }) {
  expect((await gateway.shell('echo fine')).output).toBe('fine\n');
  expect((await key.ticket(ticket, { wait: 30 })).status).toMatch(/^(done|lost)$/);
  const next = async () => (await key.shell('echo $word', { wait: 10 })).output;
  await expect.poll(next).toBe('kept\n');
}

describe.skipIf(lacks('bubblewrap'))('a sandboxed command', () => {
  test.each(['SIGTERM', 'SIGKILL'])('outlives a gateway that %s stops, with every byte once', async (signal) => {
    const own = await startSandboxGateway();
    const [across, meanwhile, cancelled] = [sandboxedKey(own), sandboxedKey(own), sandboxedKey(own)];
    const [first, second, third, command] = [gateIn(across), gateIn(across), gateIn(meanwhile), sleeper()];
    const cmd = `seq 50000; ${first.wait}; seq 50001 300000; ${second.wait}; echo 300001; word=kept; (exit 7)`;
    await across.shell(cmd, { until: '50000' });
    await meanwhile.shell(`echo before; ${third.wait}; echo after; touch ended; (exit 9)`, { until: 'before' });
    await cancelled.shell(`echo started; ${command}`, { until: 'started' });
    await own.stop(signal);
    await Promise.all([first.open(), third.open()]);
    await expect.poll(() => existsSync(meanwhile.path('ended'))).toBe(true);
    await own.start();

    expect((await across.ticket(1)).status).toBe('running');
    await second.open();
    expect(await across.ticket(1, { wait: 60 })).toMatchObject({ status: 'done', exit_code: 7, output_gap: false });
    const raw = await across.text('/callback', { session: across.session, ticket: 1, format: 'raw', max: 0 });
    expect(raw === lines(1, 300_001)).toBe(true);
    expect((await across.shell('echo $word')).output).toBe('kept\n');
    expect(await meanwhile.ticket(1, { wait: 60 })).toMatchObject({ exit_code: 9, output: 'before\nafter\n' });
    expect((await cancelled.call('/cancel', { ticket: 1 })).status).toBe('cancelled');
    expect(isRunning(command)).toBe(false);
  });

  test('ends with its key, as does all else in that sandbox, also after a restart', async () => {
    const own = await startSandboxGateway();
    const key = sandboxedKey(own);
    const twin = sandboxedKey(own, { directory: key.directory, session: key.session });
    const commands = [sleeper(), sleeper(), sleeper(), sleeper()];
    await key.shell(`env -i setsid ${commands[0]} >/dev/null 2>&1 &`);
    await own.restart('SIGKILL');
    await key.shell(commands[1], { wait: 0 });
    await key.call('/terminal/run', { cmd: commands[2], wait: 0 });
    await twin.shell(commands[3], { wait: 0 });
    await expect.poll(() => commands.map(isRunning)).toEqual([true, true, true, true]);
    key.revoke();
    await expect.poll(() => commands.map(isRunning)).toEqual([false, false, false, true]);
    expect((await own.ticket(2, { session: key.session, wait: 30 })).status).toBe('cancelled');
  });

  test.each([
    ['its shell’s helpers', /keeper\.sh/],
    ['the link’s helpers', /^bash --norc -p -s/],
    ['both', /^\S*bash /],
  ])('that kills %s gets an ending, and the session goes on', async (_what, pattern) => {
    const key = await confinedKey();
    const ids = innerIds(key, pattern);
    expect(ids).not.toEqual([]);
    await expectRecovery(key, await key.shell(`kill -KILL ${ids.join(' ')}`, { wait: 0 }));
  });

  test.each([
    ['deletes', 'rm -r /run/shellgate/links/shellgate.*'],
    ['garbles', 'for file in /run/shellgate/links/shellgate.*/{status,relay,state,base}; do echo junk >"$file"; done'],
  ])('that %s its helpers’ files gets an ending, and the session goes on', async (_how, cmd) => {
    const key = await confinedKey();
    await expectRecovery(key, await key.shell(cmd, { wait: 0 }));
    expect((await key.call('/terminal/run', { cmd: 'echo fine', wait: 30 })).output).toBe('fine\n');
  });

  test('that blocks its helpers holds up no other key, and still ends with its own', async () => {
    const [key, command] = [await confinedKey(), sleeper()];
    const block =
      'for file in /run/shellgate/links/shellgate.*/status; do mkfifo pipe; mv pipe "${file%/*}/keeper"; done';
    await key.shell(`${block}; touch blocked; ${command}`, { wait: 0 });
    await expect.poll(() => existsSync(key.path('blocked'))).toBe(true);
    expect((await gateway.ticket(2, { session: key.session })).status).toBe('running');
    expect((await sandboxedKey(gateway, { session: key.session }).shell('echo fine')).output).toBe('fine\n');
    key.revoke();
    expect((await gateway.ticket(2, { session: key.session, wait: 60 })).status).toBe('cancelled');
    await expect.poll(() => sandboxProcesses(gateway, key.directory)).toEqual([]);
  });
});
