import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesNothing } from '../../src/work/changes/read-only.ts';
import { holderOf, inSession, makeKey, ownPath, sandboxedKey, startSandboxGateway } from '../support/access.js';
import { kinds, tracked, treeOf } from '../support/changes.js';
import { makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { holdersOf } from '../support/leftovers.js';
import { testInEveryPlace } from '../support/places.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const sizeOf = (path) => Number.parseInt(execFileSync('du', ['-sb', path], { encoding: 'utf8' }), 10);

test('tasks and terminal commands are tracked, and so is a chmod in the second of the last change', async () => {
  const user = await tracked(gateway, { Makefile: 'out:\n\techo >out\n' });
  expect(kinds(await user.call('/task/run', { name: 'out' }))).toEqual(['added out']);
  expect(kinds(await user.shell('chmod 600 out'))).toEqual(['modified out']);
  expect(kinds(await user.call('/terminal/run', { cmd: 'rm out', wait: 100 }))).toEqual(['deleted out']);
  await user.undo(3);
  expect((await user.call('/file/read', { path: 'out' })).mode).toBe('0600');
});

test('work that overlaps is uncertain, and is not charged with a file operation beside it', async () => {
  const user = await tracked(gateway);
  const gate = makeGate(gateway);
  await user.shell(`echo >a; echo up; ${gate.wait}`, { until: 'up' });
  expect((await user.undo(1)).error.message).toContain('still running');
  expect(await user.shell('echo >b')).toMatchObject({
    changes: [{ path: 'b' }],
    changes_uncertain: true,
    note: expect.stringMatching(/uncertain/),
  });
  await user.call('/file/write', { path: 'c', content: '' });
  await gate.open();
  const first = await user.ticket(1, { wait: 100 });
  expect([kinds(first), first.changes_uncertain]).toEqual([['added a', 'added b'], true]);
  expect((await user.call('/changes')).note).toMatch(
    /^Ticket 1 and 1 more: The list of changed files is uncertain[^:]*Not covered/,
  );
  expect(await gateway.text('/v2/history', { session: user.session, brief: true })).toContain(
    'changed: +b (uncertain)',
  );
  expect(await user.shell('echo >d')).not.toHaveProperty('changes_uncertain');
});

test('after a kill, the lists of a command that went on and of a lost one are there, and uncertain', async () => {
  const own = await startGateway();
  const [user, other] = [await tracked(own, { a: 'old' }), await tracked(own, { a: 'old' })];
  const gate = makeGate(own);
  await user.shell('chmod 600 a');
  await user.shell(`rm a; echo up; ${gate.wait}; echo >b`, { until: 'up' });
  await other.call('/terminal/run', { cmd: 'echo new >a; echo up$?; sleep 600', until: 'up0' });
  await own.stop('SIGKILL');
  process.kill(holdersOf(own.sessions)[0], 'SIGKILL');
  await own.start();
  const again = ({ session }) => inSession(holderOf(own), session);
  await gate.open();
  const ended = await again(user).ticket(2, { wait: 100 });
  expect([kinds(ended), ended.note]).toEqual([['deleted a', 'added b'], expect.stringMatching(/uncertain.*stopped/)]);
  await again(user).call('/undo', { ticket: 2 });
  expect(await again(user).call('/file/read', { path: 'a' })).toMatchObject({ content: 'old', mode: '0600' });
  expect(await again(other).call('/changes', { ticket: 1 })).toMatchObject({
    changes: [{ path: 'a' }],
    uncertain: true,
  });
});

test('an undo that a kill cuts short can be taken back, or done again', async () => {
  const own = await startGateway();
  const user = await tracked(own);
  await user.shell('for i in {1000..1600}; do echo $i >$i; done');
  const whole = treeOf(user.folder);
  await user.shell('rm *');
  const cut = user.undo(2).catch(() => {});
  await expect.poll(() => existsSync(user.path('1000')), { interval: 1 }).toBe(true);
  await own.restart('SIGKILL');
  await cut;
  const again = inSession(holderOf(own), user.session);
  await again.call('/undo', { ticket: 3 });
  expect(readdirSync(user.folder).filter((name) => !name.endsWith('.draft'))).toEqual([]);
  await again.call('/undo', { ticket: 2 });
  expect(treeOf(user.folder).replace(/^.*\.draft.*\n/gm, '')).toBe(whole);
});

test('CHECKPOINTS tracks the git work tree that a session is in, unless it is turned off', async () => {
  const own = await startGateway({ CHECKPOINTS: 'true' });
  const [user, folder] = [inSession(holderOf(own)), scratch()];
  expect(await user.shell(`cd ${folder}; git init -q .; mkdir sub; cd sub`)).not.toHaveProperty('changes');
  expect(await user.call('/undo', { ticket: 1 })).toMatchObject({ error: { code: 'no_checkpoint' } });
  expect(existsSync(ownPath(own, 'checkpoints'))).toBe(false);
  expect(kinds(await user.shell('echo >a'))).toEqual(['added sub/a']);
  await user.call('/session', { name: user.session, workspace: '' });
  expect(await user.shell('echo >b')).not.toHaveProperty('changes');
});

test('a command that begins with cd is tracked there, and one that leaves its folder later says so', async () => {
  const own = await startGateway({ CHECKPOINTS: 'true' });
  const [user, first, second] = [inSession(holderOf(own)), scratch(), join(scratch(), 'a b')];
  for (const folder of [first, second, join(second, 'inner')]) execFileSync('git', ['init', '-q', folder]);
  expect(kinds(await user.shell(`cd ${first} && echo >a`))).toEqual(['added a']);
  expect(kinds(await user.shell(`cd "${second}"; echo >b`))).toEqual(['added b']);
  expect(kinds(await user.shell('cd inner && echo >c && cd .. && echo >d'))).toEqual(['added d', 'added inner/c']);
  await user.shell(`true; cd ${first}; echo >e`);
  expect((await user.call('/changes')).note).toContain('Ticket 4: It went to');
});

test.each([
  ['ls -la | grep x 2>&1', '', true],
  ['cat a >/dev/null', '', true],
  ['cat a >b', '', false],
  ['cat a >/dev/null2', '', false],
  ['echo $(touch a)', '', false],
  ['sort -o a b', '', false],
  ['ls', 'ls () \n{ \n    touch a\n}\n', false],
  ['ls', 'declare -x PATH="/elsewhere"\n', false],
])('%s, in a session with %j, needs no scan: %s', (command, state, expected) => {
  expect(changesNothing(command, state)).toBe(expected);
});

test('a function that stands for a reading command is scanned', async () => {
  const user = await tracked(gateway);
  await user.shell('ls() { echo >made; }');
  expect(kinds(await user.shell('ls'))).toEqual(['added made']);
});

test('a home folder, and all above one, is refused', async () => {
  for (const workspace of ['/', '~', '/home', join(gateway.folder, '..'), gateway.sessions, '/no/such/folder'])
    expect((await gateway.json('/session', { name: 'wide', workspace })).error.message).toContain("'workspace'");
});

test("the gateway's own files are never tracked or restored", async () => {
  const folder = scratch();
  const own = await startGateway({ HOME: scratch() }, folder);
  const user = await tracked(own, { '.env': 'PORT=0\n' }, folder);
  const key = makeKey(own);
  const ran = await user.shell(`rm ${ownPath(own, 'keys', `${key.name}.json`)}; echo '#' >>.env; echo >a`);
  expect(kinds(ran)).toEqual(['added a']);
  const written = await user.call('/file/write', { path: '.env', content: 'PORT=0\n' });
  expect(written).toMatchObject({ changes: [], note: expect.stringMatching(/own files are never kept/) });
});

test('a checkpoint that fails says so, and the command still runs', async () => {
  const small = await startGateway({ CHECKPOINT_BYTES: '100000' });
  const user = await tracked(small, { a: randomBytes(200_000) });
  expect(await user.shell('echo >b')).toMatchObject({
    exit_code: 0,
    changes: null,
    note: expect.stringMatching(/cannot be undone.*CHECKPOINT_BYTES/),
  });
  expect((await user.undo(1)).error.code).toBe('no_checkpoint');

  const other = await tracked(gateway, { a: '' });
  await other.shell('echo >b');
  const lost = await other.shell(`find ${ownPath(gateway, 'checkpoints')} -name index -delete`);
  expect(lost).toMatchObject({ changes: null, note: expect.stringMatching(/checkpoint was lost/) });
});

test('without git, a command says so, and a file operation is still undone', async () => {
  const [bin, found] = [
    scratch(),
    ['/usr/bin', '/bin'].flatMap((folder) => readdirSync(folder).map((name) => [folder, name])),
  ];
  for (const [folder, name] of new Map(found.map((each) => [each[1], each])).values())
    if (!name.startsWith('git')) symlinkSync(join(folder, name), join(bin, name));
  const user = await tracked(await startGateway({ PATH: bin, SHELL: '/bin/false' }), { a: 'old' });
  expect(await user.shell('echo >b')).toMatchObject({
    exit_code: 0,
    changes: null,
    note: expect.stringMatching(/git is not installed/),
  });
  await user.undo((await user.call('/file/write', { path: 'a', content: 'new' })).ticket);
  expect(user.read('a')).toBe('old');
});

test('the stores stay within their limit, the oldest going first, and are cleared with their session', async () => {
  const own = await startGateway({ CHECKPOINT_BYTES: '1000000' });
  const user = await tracked(own);
  for (let round = 0; round < 12; round++) {
    await user.shell('head -c 200000 /dev/urandom >a');
    expect(sizeOf(ownPath(own, 'checkpoints'))).toBeLessThan(1_050_000);
  }
  expect((await user.undo(2)).error.message).toContain('CHECKPOINT_BYTES');
  expect(kinds(await user.ticket(2))).toEqual(['modified a']);
  expect(await user.undo(12)).toMatchObject({ total: 1 });
  await user.call('/session', { name: user.session, clear: true });
  expect(readdirSync(ownPath(own, 'checkpoints'))).toEqual([]);
});

test.skipIf(lacks('bubblewrap'))('a sandbox reaches neither the store nor, through an undo, the outside', async () => {
  const own = await startSandboxGateway({ CHECKPOINTS: 'true' });
  const [key, outside] = [sandboxedKey(own), scratch()];
  mkdirSync(key.path('dir'));
  for (const path of [key.path('dir/a'), join(outside, 'private')]) writeFileSync(path, 'old');
  expect(kinds(await key.shell(`rm -r dir; ls ${ownPath(own, 'checkpoints')} /run/shellgate/own 2>/dev/null`))).toEqual(
    ['deleted dir/a'],
  );
  expect((await key.ticket(1)).output).toBe('');
  expect(kinds(await key.shell(`ln -s ${outside} dir`))).toEqual(['added dir']);
  expect((await key.call('/changes')).diff).not.toContain('private');
  const inTmp = await key.call('/file/write', { path: '/var/tmp/only-inside', content: '' });
  const owner = inSession(holderOf(own), key.session);
  expect((await owner.call('/undo', { ticket: inTmp.ticket })).error.code).toBe('forbidden');
  for (const user of [key, owner]) expect((await user.call('/undo', { ticket: 1 })).error.code).toBe('undo_conflict');
  key.revoke();
  expect((await owner.call('/undo', { ticket: 1 })).error.code).toBe('undo_conflict');
  expect(readdirSync(outside)).toEqual(['private']);
  rmSync(key.path('dir'));
  expect(await owner.call('/undo', { ticket: 1 })).toMatchObject({ total: 1 });
});

testInEveryPlace(
  'a work tree is found from a folder in it, also by a .git file and behind a link',
  async (user, own) => {
    await own.restart('SIGTERM', { CHECKPOINTS: 'true' });
    const folder = `${own.folder}/box/tree`;
    await user.shell(
      `mkdir -p ${folder}/a/b && echo 'gitdir: elsewhere' >${folder}/.git && ln -s tree/a ${folder}-link && cd ${folder}-link/b`,
    );
    expect((await user.shell('echo >c')).changes).toEqual([
      { path: expect.stringMatching(/^(tree\/)?a\/b\/c$/), kind: 'added' },
    ]);
  },
);
