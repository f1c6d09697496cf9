import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cgroupBase } from '../../src/hosts/sandbox/cgroups.ts';
import { sandboxedKey, startSandboxGateway } from '../support/access.js';
import { scratch } from '../support/fixtures.js';
import { CLI } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

const asNobody = process.getuid() === 0 ? ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'] : [];
const nobodyCanRun = () =>
  spawnSync(asNobody[0], [...asNobody.slice(1), process.execPath, CLI, '--version']).status === 0;
const walls = { memory: 128 * 2 ** 20, processes: 30 };
const allocate = (megabytes) => `/usr/bin/python3 -c 'print(len(b"x" * ${megabytes}_000_000))'`;
// It stops by itself at 100 threads.
const THREADS = `/usr/bin/python3 -c '
import threading
threading.stack_size(65536)
stop = threading.Event()
try:
  for _ in range(100): threading.Thread(target=stop.wait).start()
finally: stop.set()'`;

async function meetLimits(key, memoryNote, processesNote) {
  expect(await key.shell(allocate(20))).toMatchObject({ exit_code: 0, note: null });
  expect(await key.shell(allocate(300))).toMatchObject({
    output: expect.not.stringContaining('300000000'),
    note: memoryNote,
  });
  expect(await key.shell(THREADS)).toMatchObject({ exit_code: 1, note: processesNote });
  expect(await key.call('/terminal/run', { cmd: THREADS })).toMatchObject({
    exit_code: 1,
    note: expect.stringContaining(processesNote),
  });
  const fill =
    'for folder in /var/tmp /dev/shm /dev; do head -c 40M /dev/zero >$folder/fill && echo filled; rm -f $folder/fill; done 2>/dev/null';
  expect((await key.shell(fill)).output).toBe('');
  expect(await key.shell('echo still here; false')).toMatchObject({ output: 'still here\n', note: null });
}

describe.skipIf(lacks('bubblewrap') || lacks('python3'))('limits', () => {
  test.skipIf(!cgroupBase('memory') || !cgroupBase('pids'))('a cgroup holds them, and the ticket says so', async () => {
    const key = sandboxedKey(await startSandboxGateway(), { walls });
    expect((await key.call('/context')).context).toContain('128M for all its processes together, by a cgroup');
    await meetLimits(
      key,
      'The sandbox reached its memory limit of 128M, so a process was killed.',
      'The sandbox reached its limit of 30 processes and threads, so another could not start.',
    );
  });

  test.skipIf(asNobody.length > 0 ? !nobodyCanRun() : !!cgroupBase('pids'))(
    'for a user who can make no cgroup, resource limits do',
    async () => {
      const folder = scratch();

      chmodSync(folder, 0o777);
      const gateway = await startSandboxGateway({}, folder, asNobody);
      const key = sandboxedKey(gateway, { walls });
      if (asNobody.length > 0) execFileSync('chown', ['-R', '65534:65534', folder]);
      expect((await key.call('/context')).context).toMatch(/by RLIMIT_DATA.*by RLIMIT_NPROC/);
      await meetLimits(
        key,
        'The sandbox probably reached its memory limit of 128M for one process.',
        'The sandbox probably reached its limit of 30 processes and threads, so another could not start.',
      );
    },
  );
});
