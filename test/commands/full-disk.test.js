import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeGate, readIn, scratch, startGateway } from '../support/fixtures.js';
import { baseEnv, CLI, KEY, launch } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

/** Runs a program with a small disk on `sessions`, which only it and its children see, and which goes with them. */
function withDisk(folder, options) {
  mkdirSync(join(folder, 'sessions'));
  return ['unshare', '-rm', 'sh', '-c', `mount -t tmpfs -o ${options} none sessions && exec "$@"`, 'sh'];
}

describe.skipIf(lacks('mount namespaces'))('a real disk', () => {
  test('when it is full, new commands are refused, running ones are marked, and work resumes with room', async () => {
    const folder = scratch();
    const gateway = await startGateway({}, folder, withDisk(folder, 'size=2m'));
    const filler = `/proc/${gateway.pid}/root${gateway.sessions}/.filler`;
    const [flood, resumed] = [makeGate(gateway), makeGate(gateway)];
    await gateway.shell('v=1; seq 3');
    await gateway.shell(`${flood.wait}; seq 100000; v=2; (exit 3)`, { wait: 0 });
    await gateway.shell(`${resumed.wait}; seq 100000; ${resumed.wait}; echo after`, { session: 'long', wait: 0 });
    expect(() => writeFileSync(filler, Buffer.alloc(3e6))).toThrow('ENOSPC');

    await Promise.all([flood.open(), resumed.open()]);
    expect(await gateway.ticket(2, { wait: 100 })).toMatchObject({ status: 'done', exit_code: 3, output_gap: true });
    await expect.poll(async () => (await gateway.ticket(1, { session: 'long' })).output_gap).toBe(true);
    for (const session of ['s', 'new']) {
      const response = await gateway.get('/shell', { session, cmd: 'echo x >>ran', id: 'a' });
      expect([response.status, await response.text()]).toEqual([507, expect.stringContaining('is full')]);
    }
    expect((await gateway.json('/history', { session: 's' })).tickets).toMatchObject([
      { output: '1\n2\n3\n', output_gap: false },
      { ticket: 2 },
    ]);

    rmSync(filler);
    await resumed.open();
    expect(await gateway.ticket(1, { session: 'long', wait: 100, tail: 1 })).toMatchObject({
      exit_code: 0,
      output: expect.stringMatching(/after\n$/),
    });
    expect(await gateway.shell('echo x >>ran', { id: 'a' })).toMatchObject({ ticket: 3, cached: false });
    expect((await gateway.shell('cat ran; echo "$v"')).output).toBe('x\n2\n');
  });

  test('a gateway starts on a full one, and stops and clears work, each once for its id', async () => {
    const folder = scratch();
    const disk = launch([...withDisk(folder, 'size=1m'), 'sh', '-c', 'echo mounted; exec sleep 600'], { cwd: folder });
    onTestFinished(() => disk.stop());
    await disk.printed(/mounted/);
    const onDisk = [
      'nsenter',
      '--target',
      String(disk.child.pid),
      '--user',
      '--mount',
      '--preserve-credentials',
      '--wd',
    ];
    const gateway = await startGateway({}, folder, onDisk);
    await gateway.shell('head -c 3000000 /dev/zero; echo >filled; sleep 600', { wait: 0 });
    await expect.poll(() => readIn(gateway, 'filled')).toBe('\n');
    await gateway.stop('SIGKILL');
    await gateway.start();

    const cancel = { session: 's', ticket: 1, id: 'a' };
    expect(await gateway.json('/cancel', cancel)).toMatchObject({ status: 'cancelled', output_gap: true });
    const clear = { name: 's', clear: true, id: 'b' };
    expect(await gateway.json('/session', clear)).toMatchObject({ cleared: true, cached: false });
    expect((await gateway.shell('echo room', { id: 'a' })).output).toBe('room\n');
    expect(await gateway.json('/session', clear)).toMatchObject({ cached: true });
  });

  test('when it is read-only, the start stops with one line', async () => {
    const folder = scratch();
    const run = launch([...withDisk(folder, 'ro'), process.execPath, CLI], {
      cwd: folder,
      env: { ...baseEnv(folder), HASH: KEY },
    });
    expect([await run.closed, run.stderr]).toEqual([
      1,
      expect.stringMatching(/^shellgate: SESSIONS_DIR \S+ cannot be written \(E\w+\).*\n$/),
    ]);
  });
});
