import { expect, test } from 'vitest';
import { askPs, findProcess, processIdentity } from '../../src/base/process-table.ts';
import { localHost } from '../../src/hosts/local/local-host.ts';
import { endProcessTree } from '../../src/hosts/process-tree.ts';
import { isAlive } from '../support/fixtures.js';
import { launch } from '../support/gateway-process.js';

test('ps, the way for systems without /proc, describes a process as /proc does', async () => {
  const { pid, parent, group } = await findProcess(process.pid);
  expect(await askPs(['-p', String(pid)])).toMatchObject([{ pid, parent, group }]);
  expect(await processIdentity(pid)).not.toBe(await processIdentity(parent));
});

test('without tags, a tree is found by its process group and by descent', async () => {
  const script = '(sleep 600 & echo $!); perl -e \'setpgrp; $| = 1; print "$$\\n"; sleep 600\' & wait';
  const run = launch(['bash', '--norc', '-c', script], { detached: true });
  const [, ...pids] = await run.printed(/(\d+)\n(\d+)\n/);
  const host = { ...localHost({ shell: {}, terminal: {} }), listProcesses: () => askPs(['-A']) };
  expect(await endProcessTree(host, { tags: ['1'], worker: run.child.pid }, 'SIGTERM')).toEqual({
    found: 3,
    left: 0,
  });
  expect(pids.filter(isAlive)).toEqual([]);
});
