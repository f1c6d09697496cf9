import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  ASKS_ABOUT_TOUCH,
  cli,
  inSession,
  isRunning,
  sandboxedKey,
  sharedSandboxGateway,
  sleeper,
  writePolicy,
} from '../support/access.js';
import { makeGate } from '../support/fixtures.js';
import { CASES, checkCase } from '../support/shell-cases.js';
import { lacks } from '../support/tools.js';

const LIMIT = 8_000_000;
const gateway = sharedSandboxGateway({ SESSIONS_DIR: 'sessions', MAX_OUTPUT_BYTES: String(LIMIT) });
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe.skipIf(lacks('bubblewrap'))('in a sandbox', () => {
  let box;
  beforeAll(() => {
    box = sandboxedKey(gateway);
  });

  /** A new session, in a folder of its own within the sandbox. */
  async function newSession() {
    const key = inSession(Object.getPrototypeOf(box));
    const folder = box.path(key.session);
    mkdirSync(folder);
    await key.call('/session', { name: key.session, cwd: folder });
    const raw = async (route, parameters) =>
      Buffer.from(
        await (await key.get(route, { session: key.session, format: 'raw', max: 0, ...parameters })).arrayBuffer(),
      );
    return Object.assign(key, { folder, raw, path: (name) => `${folder}/${name}` });
  }

  test.each(CASES)('$name', async (each) => {
    const key = await newSession();
    await checkCase(key, each, key.session);
  });

  test.each([1, 30_000, 3_000_000])('%i bytes of any value go in and come out exactly', async (size) => {
    const key = await newSession();
    const bytes = randomBytes(size);
    writeFileSync(key.path('bytes'), bytes);
    expect(await key.shell('cat bytes')).toMatchObject({ output_bytes: size, output_gap: false });
    expect(sha256(await key.raw('/callback', { ticket: 1 }))).toBe(sha256(bytes));
    const part = bytes.subarray(0, 200_000);
    expect((await key.shell('sha256sum', { b64stdin: part.toString('base64') })).output).toContain(sha256(part));
  });

  test('a long command in any script arrives whole', async () => {
    const key = await newSession();
    const text = 'é漢🌍 \\ $x `y`\n'.repeat(3000);
    await key.shell(`cat >long <<'E'\n${text}E`);
    expect(readFileSync(key.path('long'), 'utf8')).toBe(text);
  });

  test('commands that are sent at once each get their own output', async () => {
    const key = await newSession();
    const numbers = Array.from({ length: 8 }, (_, index) => index);
    const replies = await Promise.all(numbers.map((number) => key.shell(`echo ${number}; exit ${number}`)));
    expect(replies.map(({ output, exit_code }) => [output, exit_code])).toEqual(numbers.map((n) => [`${n}\n`, n]));
  });

  test('what a background child prints later is added to its own ticket', async () => {
    const key = await newSession();
    const gate = makeGate(key);
    expect((await key.shell(`(${gate.wait}; echo late) & echo first`)).output).toBe('first\n');
    await gate.open();
    expect((await key.shell('echo mine')).output).toBe('mine\n');
    await expect.poll(async () => (await key.ticket(1)).output).toBe('first\nlate\n');
  });

  test('/cancel ends a command and all that it started, and keeps the session', async () => {
    const key = await newSession();
    const commands = [sleeper(), sleeper()];
    await key.shell('word=kept');
    await key.shell(`setsid ${commands[0]} & echo started; ${commands[1]}`, { until: 'started' });
    expect(await key.call('/cancel', { ticket: 2 })).toMatchObject({ status: 'cancelled', output: 'started\n' });
    expect(commands.map(isRunning)).toEqual([false, false]);
    expect((await key.shell('echo $word')).output).toBe('kept\n');
  });

  test('a command is stopped at its time limit, and at the output limit', async () => {
    const [key, command] = [await newSession(), sleeper()];
    expect((await key.shell(command, { timeout: 0.3 })).status).toBe('timeout');
    expect(isRunning(command)).toBe(false);
    const flood = await key.shell('yes');
    expect(flood.status).toBe('output_limit');
    expect(flood.output_bytes).toBeLessThan(2 * LIMIT);
    expect((await key.shell('echo alive')).output).toBe('alive\n');
  });

  test('a large file is written and read exactly', async () => {
    const key = await newSession();
    const body = randomBytes(3_500_000);
    await key.get('/file/write', { session: key.session, path: 'new/large' }, { method: 'PUT', body });
    expect(sha256(readFileSync(key.path('new/large')))).toBe(sha256(body));
    expect(sha256(await key.raw('/file/read', { path: 'new/large' }))).toBe(sha256(body));
    expect(readdirSync(key.path('new'))).toEqual(['large']);
  });

  test.each(['plain', "-odd 'name' $(x) é\n*"])('the file %j is written, appended to and edited', async (path) => {
    const key = await newSession();
    await key.call('/file/write', { path, content: 'one\n', mode: '750' });
    await key.call('/file/write', { path, content: 'two\n', append: true });
    expect((await key.call('/file/edit', { path, old: 'one', new: 'uno' })).diff).toContain('+uno');
    expect((await key.call('/file/write', { path, content: '', if_sha256: sha256('') })).error.code).toBe(
      'file_changed',
    );
    expect(await key.call('/file/read', { path })).toMatchObject({
      content: 'uno\ntwo\n',
      sha256: sha256('uno\ntwo\n'),
    });
    expect([readdirSync(key.folder), statSync(key.path(path)).mode & 0o777]).toEqual([[path], 0o750]);
  });

  test('files are listed, searched and refused as they are for the owner', async () => {
    const key = await newSession();
    await key.shell(
      'mkdir -p a/b empty; echo needle >a/b/c.txt; echo needle >hidden; echo hidden >.gitignore; ln -s a link',
    );
    execFileSync('mkfifo', [key.path('fifo')]);
    await gateway.json('/session', { name: key.session, cwd: key.folder });
    for (const [route, path, parameters] of [
      ['/file/list', '', { depth: 5 }],
      ['/file/search', '', { pattern: 'needle' }],
      ['/file/read', 'link/b/c.txt'],
      ['/file/read', 'fifo'],
      ['/file/read', 'a'],
      ['/file/read', 'missing'],
      ['/file/write', 'fifo', { content: 'x' }],
      ['/file/write', 'a', { content: 'x' }],
    ]) {
      const request = { session: key.session, path: key.path(path), ...parameters };
      const text = await key.text(route, request);
      expect(text).toBe(await gateway.text(route, request));
    }
    expect((await key.call('/file/write', { path: 'hidden/below', content: 'x' })).error.code).toBe('file_refused');
  });

  test('a project’s tasks are found and run', async () => {
    const key = await newSession();
    writeFileSync(key.path('Makefile'), 'build:\n\t@true\n');
    await key.call('/task/set', { name: 'where', cmd: 'echo "$HOME"' });
    expect((await key.call('/tasks')).tasks.map(({ name }) => name).sort()).toEqual(['build', 'where']);
    expect((await key.call('/task/run', { name: 'where', args: ['a b'] })).output).toBe('/run/shellgate/home a b\n');
  });

  test('a terminal runs commands, takes ctrl+c and a new size, tells of a password prompt, and exits', async () => {
    const [key, command] = [await newSession(), sleeper()];
    const run = (cmd, wait = 60) => key.call('/terminal/run', { cmd, wait });
    expect(await run('echo hi; (exit 3)')).toMatchObject({ output: 'hi\n', exit_code: 3, cwd: key.folder });
    const { ticket } = await run(command, 0);
    await expect.poll(() => isRunning(command)).toBe(true);
    await key.call('/terminal/send', { keys: 'ctrl+c', wait: 0 });
    expect((await key.ticket(ticket, { wait: 60 })).exit_code).toBe(130);
    await key.call('/terminal/resize', { cols: 71, rows: 21 });
    expect((await run('stty size')).output).toBe('21 71\n');
    await run('read -rsp Password: word; exit 5', 0);
    await expect.poll(() => key.call('/terminal/screen')).toMatchObject({ state: 'waiting_for_secret' });
    await key.call('/terminal/send', { text: 'x', keys: 'enter', wait: 0 });
    await expect.poll(() => key.call('/terminal/screen')).toMatchObject({ state: 'exited', exit_code: 5 });
  });

  test('a terminal’s own program gets ctrl+c, and closing the terminal ends all that it started', async () => {
    const [key, command] = [await newSession(), sleeper()];
    const cmd = `setsid ${command} & trap 'echo caught' INT; echo ready; while :; do read -r; done`;
    await key.call('/terminal/open', { cmd, until: 'ready', wait: 60 });
    expect((await key.call('/terminal/send', { keys: 'ctrl+c', until: 'caught', wait: 30 })).matched).toBe(true);
    await key.call('/terminal/close');
    await expect.poll(() => isRunning(command)).toBe(false);
  });

  test('an approved command runs in its sandbox', async () => {
    const key = sandboxedKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) });
    await key.shell('word=kept');
    expect((await key.shell('touch marker; echo "$word $HOME"')).status).toBe('awaiting_approval');
    await cli(gateway, 'approve', key.session, '2');
    expect((await key.ticket(2, { wait: 60 })).output).toBe('kept /run/shellgate/home\n');
    expect(existsSync(key.path('marker'))).toBe(true);
  });
});
