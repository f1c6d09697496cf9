import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  cli,
  holderOf,
  inSession,
  isRunning,
  ownPath,
  sandboxedKey,
  sharedSandboxGateway,
  sleeper,
  writePolicy,
} from '../support/access.js';
import { readIn, scratch, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const gateway = sharedSandboxGateway({ DEPLOY_TOKEN: 'not-for-the-sandbox' });
const owner = holderOf(gateway);

describe.skipIf(lacks('bubblewrap'))('a sandbox', () => {
  let box;
  let outside;
  beforeAll(() => {
    box = sandboxedKey(gateway);
    outside = join(gateway.folder, 'outside');
    mkdirSync(outside);
    writeFileSync(join(outside, 'secret'), 'classified\n');
  });
  const inShell = async (key, cmd) => (await key.shell(cmd)).output;
  const inTerminal = async (key, cmd) => (await key.call('/terminal/run', { cmd, wait: 60 })).output;

  describe.each([
    ['a command', inShell],
    ['a terminal', inTerminal],
  ])('lets %s', (kind, run) => {
    test('write to its folder, read the system’s, and see nothing else', async () => {
      expect(await run(box, `pwd; echo made >'${kind}'`)).toBe(`${box.directory}\n`);
      expect(readFileSync(box.path(kind), 'utf8')).toBe('made\n');
      const those = (flag, paths) => run(box, `for p in ${paths.join(' ')}; do [ ${flag} $p ] && echo $p; done`);
      expect(await those('-w', ['/', '/usr', '/usr/bin', '/etc', '/etc/passwd', '/tmp'])).toBe('/tmp\n');
      expect(await those('-e', ['/home', '/root', gateway.sessions, outside, '/usr/bin/env'])).toBe('/usr/bin/env\n');
      expect(await run(box, `ls -A ${gateway.folder} | cat`)).toBe(`${basename(box.directory)}\n`);
    });

    test('see no other process, and nothing of the gateway’s environment', async () => {
      const command = sleeper();
      await inSession(owner).shell(command, { wait: 0 });
      await expect.poll(() => isRunning(command)).toBe(true);
      const seen = await run(box, "env; cat /proc/[0-9]*/{environ,cmdline} 2>/dev/null | tr '\\0' ' '");
      expect(seen).toContain('PATH=');
      for (const text of ['DEPLOY_TOKEN', 'HASH=', command, 'cli/main.js']) expect(seen).not.toContain(text);
    });

    test('reach the network only with --network', async () => {
      const server = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
      onTestFinished(() => new Promise((resolve) => server.close(resolve)));
      await once(server, 'listening');
      const cmd = `(: <>/dev/tcp/127.0.0.1/${server.address().port}) 2>/dev/null && echo reached || echo refused`;
      expect(await run(box, cmd)).toBe('refused\n');
      expect(await run(sandboxedKey(gateway, { network: true }), cmd)).toBe('reached\n');
    });
  });

  test('has no way out by a symbolic link or a path, for a command or any file operation', async () => {
    const key = sandboxedKey(gateway);
    writeFileSync(join(outside, 'Makefile'), 'classified:\n\ttrue\n');
    symlinkSync(outside, key.path('folder'));
    symlinkSync('../outside/secret', key.path('file'));
    symlinkSync(join(outside, 'secret'), key.path('Makefile'));
    const replies = [await key.shell('cat file folder/secret; echo x >>file; echo x >folder/new')];
    for (const path of ['file', 'folder/secret', '../outside/secret', join(outside, 'secret')]) {
      const read = await key.call('/file/read', { path });
      expect(read.error?.code, path).toBe('file_not_found');
      replies.push(await key.call('/file/edit', { path, old: 'fied', new: 'c' }));
    }
    for (const path of ['.', 'folder', 'file', '..', outside]) {
      replies.push(await key.call('/file/list', { path, depth: 5 }));
      replies.push(await key.call('/file/search', { path, pattern: 'class.fied' }));
    }
    replies.push(await key.call('/tasks'));
    for (const route of ['/shell', '/terminal/open', '/session'])
      expect(await key.call(route, { name: key.session, cmd: 'true', cwd: 'folder' }), route).toHaveProperty('error');
    expect(JSON.stringify(replies)).not.toContain('classified');

    for (const path of ['file', 'folder/new', '../outside/secret', join(outside, 'new')]) {
      await key.call('/file/write', { path, content: 'x', append: true });
      await key.get('/file/write', { session: key.session, path, mode: '777' }, { method: 'PUT', body: 'x' });
    }
    expect([readdirSync(outside), readIn(gateway, 'outside/secret')]).toEqual([['Makefile', 'secret'], 'classified\n']);
  });

  test('is refused once its folder has been swapped for a link', async () => {
    const key = sandboxedKey(gateway);
    renameSync(key.directory, `${key.directory}-moved`);
    symlinkSync(outside, key.directory);
    expect((await key.shell('cat secret')).error.code).toBe('sandbox_unavailable');
  });

  describe('in a session that it shares with the owner and another sandbox', () => {
    const trio = () => {
      const key = sandboxedKey(gateway);
      return [inSession(owner, key.session), key, sandboxedKey(gateway, { session: key.session })];
    };

    test('has a directory, variables, functions and temporary files of its own', async () => {
      const keys = trio();
      for (const [index, key] of keys.entries())
        await key.shell(`mkdir -p in${index}; cd in${index}; v${index}=${index}; f${index}() { :; }`);
      for (const [index, key] of keys.entries()) {
        const cmd = 'echo "${PWD##*/} $v0$v1$v2"; compgen -A function | grep "^f[0-9]"';
        expect(await inShell(key, cmd)).toBe(`in${index} ${index}\nf${index}\n`);
        const opened = await key.call('/terminal/run', { terminal: `t${index}`, cmd: 'echo "$v0$v1$v2"', wait: 60 });
        expect(opened.output).toMatch(new RegExp(`^${index}?\n$`));
      }
      await keys[1].shell('touch /tmp/mine ~/mine');
      expect(await inShell(keys[2], 'ls /tmp/mine ~/mine 2>/dev/null')).toBe('');
    });

    test('neither reads nor stops the others’ tickets, nor gets one for a repeat or an id', async () => {
      const keys = trio();
      const [first, second, third] = keys;
      for (const id of [undefined, 'same']) {
        for (const key of keys) {
          const reply = await key.json('/shell', { session: key.session, cmd: 'pwd', id });
          expect(reply).toMatchObject({ cached: false, output: `${key.directory ?? gateway.folder}\n` });
        }
      }
      const { ticket } = await first.shell('sleep 600', { wait: 0 });
      for (const route of ['/callback', '/cancel'])
        for (const number of [1, 3, ticket])
          expect((await second.call(route, { ticket: number })).error?.code).toBe('ticket_not_found');
      expect((await second.call('/history')).tickets.map((each) => each.ticket)).toEqual([2, 5]);
      expect((await first.call('/history')).tickets).toHaveLength(7);
      for (const route of ['/session', '/session/stop'])
        expect((await third.call(route, { name: third.session, clear: true })).error?.code).toBe('forbidden');
      expect((await first.ticket(ticket)).status).toBe('running');
    });

    test('shares no terminal', async () => {
      const [first, second, third] = trio();
      await first.call('/terminal/run', { terminal: 'free', cmd: 'echo classified', wait: 60 });
      await second.call('/terminal/run', { terminal: 'boxed', cmd: 'echo classified', wait: 60 });
      const request = { cmd: 'true', text: 'x', cols: 50, col: 1, row: 1, wait: 0 };
      for (const terminal of ['free', 'boxed'])
        for (const route of ['open', 'run', 'send', 'mouse', 'resize', 'screen', 'read', 'recording', 'close']) {
          const { error } = await third.call(`/terminal/${route}`, { ...request, terminal });
          expect(error?.code, `${route} ${terminal}`).toMatch(/^terminal_(not_found|in_use)$/);
        }
      expect((await third.call('/terminals')).terminals).toEqual([]);
      for (const route of ['/terminal/run', '/terminal/send'])
        expect((await first.call(route, { ...request, terminal: 'boxed' })).error?.code).toBe('terminal_in_use');
      expect((await first.call('/terminal/screen', { terminal: 'boxed' })).screen).toContain('classified');
    });

    test('shares no macro and no task setting', async () => {
      const keys = trio();
      for (const [index, key] of keys.entries()) {
        await key.call('/terminal/macro', { name: `macro${index}`, steps: [{ keys: 'enter' }] });
        await key.call('/task/set', { name: `task${index}`, cmd: 'true', scope: 'default' });
      }
      for (const [index, key] of keys.entries()) {
        expect((await key.call('/terminals')).macros).toEqual([`macro${index}`]);
        expect((await key.call('/tasks')).tasks.map(({ name }) => name)).toEqual([`task${index}`]);
      }
      await owner.call('/task/set', { name: 'task0', remove: true, scope: 'default' });
    });
  });

  test('lists no session in which it has not worked, and gets no metrics', async () => {
    const key = sandboxedKey(gateway);
    await owner.shell('true');
    await key.shell('true');
    expect((await key.call('/sessions')).sessions.map(({ name }) => name)).toEqual([key.session]);
    expect((await key.call('/metrics')).error.code).toBe('forbidden');
  });

  test('is made by `key add --sandbox`', async () => {
    mkdirSync(join(gateway.folder, 'added'));
    const { stdout } = await cli(gateway, 'key', 'add', 'boxed', '--sandbox', 'added');
    const key = inSession(holderOf(gateway, stdout.trim()));
    const [directory, namespace] = (await inShell(key, 'pwd; readlink /proc/self/ns/net')).split('\n');
    expect(directory).toBe(join(gateway.folder, 'added'));
    expect(namespace).toMatch(/^net:/);
    expect(namespace).not.toBe(readlinkSync('/proc/self/ns/net'));
  });

  test('may not hold the gateway’s files or a policy, nor lie among them', async () => {
    const home = scratch();
    const withPolicy = scratch();
    const elsewhere = { folder: gateway.folder, env: { ...gateway.env, HOME: home } };
    const refusals = [
      [['.'], /holds the sessions folder/],
      [['sessions/.shellgate'], /is in the sessions folder/],
      [[home], /holds the home folder/],
      [['missing'], /not a folder/],
      [[withPolicy, '--policy', writePolicy(withPolicy, 'extends: guard\n')], /holds a policy file/],
    ];
    for (const [args, message] of refusals) {
      const result = await cli(elsewhere, 'key', 'add', 'refused', '--sandbox', ...args);
      expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
    }
    const key = sandboxedKey(gateway, { directory: gateway.folder });
    expect((await key.shell('true')).error.code).toBe('sandbox_unavailable');
  });
});

describe.skipIf(lacks('Linux')).each([
  ['is missing', undefined, /not installed/],
  ['fails', '#!/bin/sh\necho "bwrap: no user namespaces here" >&2\nexit 1\n', /no user namespaces here/],
])('where bwrap %s', (_how, standIn, message) => {
  test('no key is made, and one that exists runs nothing', async () => {
    const bin = scratch();
    for (const name of readdirSync('/usr/bin')) if (name !== 'bwrap') symlinkSync(`/usr/bin/${name}`, join(bin, name));
    if (standIn) writeFileSync(join(bin, 'bwrap'), standIn, { mode: 0o755 });
    const own = await startGateway({ PATH: bin });
    const key = sandboxedKey(own);
    const added = await cli(own, 'key', 'add', 'boxed', '--sandbox', key.directory);
    expect(added).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
    expect(existsSync(ownPath(own, 'keys/boxed.json'))).toBe(false);

    const request = { cmd: `touch ${key.path('marker')}`, path: key.path('marker'), content: '' };
    for (const route of ['/shell', '/terminal/open', '/terminal/run', '/file/write', '/file/list', '/tasks']) {
      const { error } = await key.call(route, request);
      expect(error, route).toMatchObject({ code: 'sandbox_unavailable', message: expect.stringMatching(message) });
    }
    expect(readdirSync(key.directory)).toEqual([]);
    expect((await own.shell('echo fine')).output).toBe('fine\n');
  });
});
