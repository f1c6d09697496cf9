import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { ASKS_ABOUT_TOUCH, cli, holderOf, inSession, makeKey, ownPath, writePolicy } from '../support/access.js';
import { scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { baseEnv, KEY } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const owner = holderOf(gateway);
const DENIES_TOUCH = 'rules:\n  - { action: deny, command: touch, reason: leaves a mark }\n';
const BROKEN = 'rules:\n  - { action: deny, command: touch }\n  - { action: forbid, command: mkdir }\n';

/** A key with this policy, in a session and a folder of its own. */
async function governed(text) {
  const policy = writePolicy(gateway.folder, text);
  const key = inSession(makeKey(gateway, { policy }));
  const folder = join(gateway.folder, key.session);
  mkdirSync(folder);
  await owner.call('/session', { name: key.session, cwd: folder });
  const path = (name) => join(folder, name);
  const tickets = async () => (await key.call('/history')).tickets ?? [];
  return Object.assign(key, { policy, path, tickets, has: (name) => existsSync(path(name)) });
}

test('a refusal names the rule and its reason, makes no ticket, and leaves its id free', async () => {
  const key = await governed(DENIES_TOUCH);
  const response = await key.get('/shell', { session: key.session, cmd: 'mkdir first; touch marker', id: 'a' });
  const text = await response.text();
  expect(response.status).toBe(403);
  for (const part of [`${basename(key.policy)}:2`, 'leaves a mark', 'ERROR: policy_denied'])
    expect(text).toContain(part);
  expect([key.has('first'), key.has('marker'), await key.tickets()]).toEqual([false, false, []]);
  expect(await key.shell('echo touch', { id: 'a' })).toMatchObject({ ticket: 1, output: 'touch\n' });
});

test.each([
  ['/shell', { cmd: 'echo "$(env /usr/bin/touch marker)"' }],
  ['/shell', { cmd: 'true', b64cmd: btoa('touch marker') }],
  ['/shell', { cmd: 'bash', stdin: 'touch marker' }],
  ['/shell', { cmd: 'bash', stdin: 'true', b64stdin: btoa('touch marker') }],
  ['/shell', { cmd: 'touch marker', fresh: true }],
  ['/terminal/open', { cmd: 'touch marker' }],
  ['/terminal/open', { profile: 'bash', args: "-c 'touch marker'" }],
  ['/terminal/run', { cmd: 'true\ntouch marker' }],
  ['/terminal/run', { cmd: 'true', b64cmd: btoa('touch marker') }],
  ['/task/run', { name: 'mark' }],
])('%s with %j is judged', async (route, parameters) => {
  const key = await governed(DENIES_TOUCH);
  await owner.call('/task/set', { session: key.session, name: 'mark', cmd: 'touch marker' });
  expect(await key.call(route, parameters)).toMatchObject({ error: { code: 'policy_denied' } });
  expect([key.has('marker'), await key.tickets()]).toEqual([false, []]);
});

test('a command whose name cannot be known waits for the owner', async () => {
  const key = await governed(DENIES_TOUCH);
  await key.shell('name=touch');
  expect((await key.shell('$name marker')).status).toBe('awaiting_approval');
  await owner.call('/task/set', { session: key.session, name: 'wrap', cmd: 'env' });
  expect((await key.call('/task/run', { name: 'wrap', args: ['touch', 'marker'] })).status).toBe('awaiting_approval');
  expect(key.has('marker')).toBe(false);
});

test('a key with rules enters whole commands into a terminal, and no raw input', async () => {
  const key = await governed(DENIES_TOUCH);
  expect((await key.call('/terminal/run', { cmd: 'echo fine', wait: 60 })).output).toBe('fine\n');
  await owner.call('/terminal/macro', { session: key.session, name: 'm', steps: [{ text: 'touch marker\n' }] });
  for (const [route, parameters] of [
    ['/terminal/send', { text: 'touch marker', keys: 'enter' }],
    ['/terminal/send', { paste: 'touch marker\n' }],
    ['/terminal/mouse', { col: 1, row: 1 }],
    ['/terminal/macro', { name: 'm' }],
  ]) {
    const { error } = await key.call(route, parameters);
    expect(error).toMatchObject({ code: 'policy_denied', message: expect.stringContaining('raw_input') });
  }
  expect((await key.call('/terminal/run', { cmd: 'ls', wait: 60 })).output).toBe('');
});

test.skipIf(lacks('python3'))('a REPL takes input only from a key that may type raw input', async () => {
  for (const [extra, expected] of [
    ['', { error: { code: 'policy_denied' } }],
    ['raw_input: true\n', { output: '42\n' }],
  ]) {
    const key = await governed(DENIES_TOUCH + extra);
    await key.call('/terminal/open', { cmd: 'python3 -q', until: '>>>', wait: 60 });
    expect(await key.call('/terminal/run', { cmd: 'print(6 * 7)', wait: 60 })).toMatchObject(expected);
  }
});

test('a key that may not write files is stopped at every route that does, and still reads', async () => {
  const key = await governed('write_files: false\n');
  writeFileSync(key.path('file'), 'old');
  const put = await key.get(
    '/file/write',
    { session: key.session, path: 'file', format: 'json' },
    { method: 'PUT', body: 'new' },
  );
  const replies = [
    await put.json(),
    await key.call('/file/write', { path: 'file', content: 'new' }),
    await key.call('/file/edit', { path: 'file', old: 'old', new: 'new' }),
    await key.call('/task/set', { name: 'job', cmd: 'true' }),
    await key.shell('echo new >file'),
  ];
  expect(replies.map(({ error }) => error?.code)).toEqual(replies.map(() => 'policy_denied'));
  expect((await key.call('/file/read', { path: 'file' })).content).toBe('old');
  expect((await key.shell('cat file 2>/dev/null')).output).toBe('old');
});

test.each(['deny', 'ask'])('a rule to %s writes holds for a folder under any of its names', async (action) => {
  const key = await governed({ rules: [{ action, writes: 'locked' }] });
  mkdirSync(key.path('locked'));
  symlinkSync('locked', key.path('alias'));
  for (const path of ['locked/file', 'alias/file', 'open/../locked/file', key.path('locked/new/file')])
    expect((await key.call('/file/write', { path, content: 'x' })).error?.code, path).toBe('policy_denied');
  await key.call('/file/write', { path: 'free', content: 'x' });
  expect([key.has('locked/file'), readFileSync(key.path('free'), 'utf8')]).toEqual([false, 'x']);
});

test('/policy/check gives the decision for the caller’s key, and runs nothing', async () => {
  const [denying, asking] = [await governed(DENIES_TOUCH), await governed(ASKS_ABOUT_TOUCH)];
  const check = (key, cmd = 'touch marker') => key.call('/policy/check', { cmd });
  expect(await check(denying)).toMatchObject({ decision: 'deny', reason: 'leaves a mark' });
  expect(await check(asking)).toMatchObject({ decision: 'ask', reason: 'leaves a mark' });
  expect(await check(inSession(owner, asking.session))).toMatchObject({ decision: 'allow' });
  expect(await check(makeKey(gateway, { role: 'viewer' }), 'true')).toMatchObject({ decision: 'deny' });
  expect([denying.has('marker'), asking.has('marker'), await asking.tickets()]).toEqual([false, false, []]);
});

test('POLICY governs HASH and the keys that have none of their own', async () => {
  const folder = scratch();
  const own = await startGateway({ POLICY: writePolicy(folder, DENIES_TOUCH) }, folder);
  for (const key of [own, makeKey(own)]) expect((await key.shell('touch marker')).error.code).toBe('policy_denied');
  expect((await makeKey(own, { policy: 'guard' }).shell('touch marker')).exit_code).toBe(0);
});

test('a policy file with a mistake stops the start and `key add`, with its line', async () => {
  const folder = scratch();
  const policy = writePolicy(folder, BROKEN);
  const results = await Promise.all([
    cli({ folder, env: { ...baseEnv(folder), HASH: KEY, POLICY: policy } }, 'serve'),
    cli(gateway, 'key', 'add', 'broken', '--policy', policy),
  ]);
  for (const result of results)
    expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(/^shellgate: .*(:3|line 3).*\n$/) });
  expect(existsSync(ownPath(gateway, 'keys/broken.json'))).toBe(false);
});

test('a policy file that breaks or goes while the gateway runs allows nothing until it is mended', async () => {
  const key = await governed(DENIES_TOUCH);
  await key.call('/terminal/run', { cmd: 'true', wait: 60 });
  for (const damage of [() => writeFileSync(key.policy, BROKEN), () => rmSync(key.policy)]) {
    damage();
    for (const route of ['/shell', '/terminal/run', '/terminal/send', '/file/write', '/policy/check']) {
      const { error } = await key.call(route, { cmd: 'touch marker', text: 'x', path: 'marker', content: '' });
      expect(error?.code, route).toBe('invalid_policy');
    }
  }
  expect(key.has('marker')).toBe(false);
  writeFileSync(key.policy, 'extends: guard\n');
  expect((await key.shell('touch marker')).exit_code).toBe(0);
});
