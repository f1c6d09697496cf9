import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { signIn } from '../console/client.js';
import { ownPath, sandboxedKey } from '../support/access.js';
import { makeGate, startGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

async function sitDown(profile = 'bash', env = {}) {
  const gateway = await startGateway(env);
  const terminal = terminalIn(gateway);
  const { session } = terminal;
  await terminal.open({ profile });
  const keyboard = await (await signIn(gateway)).socket(`terminal?session=${session}&terminal=main`);
  const get = async (route, more) => (await gateway.get(route, { session, format: 'json', ...more })).json();
  const ended = async (number) => {
    await expect.poll(async () => (await terminal.ticket(number)).status).toBe('done');
    return terminal.ticket(number);
  };
  const enter = async (keys, number) => {
    await expect.poll(async () => (await terminal.screen()).state).toBe('waiting_for_input');
    keyboard.type(keys);
    return ended(number);
  };
  return { gateway, terminal, session, keyboard, get, ended, enter };
}

for (const shell of ['bash', 'zsh', 'fish'])
  test.skipIf(shell !== 'bash' && lacks(shell))(
    `what a person runs in ${shell} is their ticket, as they edited it`,
    async () => {
      const { terminal, enter, get } = await sitDown(shell);
      await terminal.shows('by-model', { text: "printf 'by-%s\\n' model", keys: 'enter' });
      const ticket = await enter(`printf '%s\\n' hi; sh -c 'exit 3'xx\x7f\x7f\r`, 1);
      const input = `printf '%s\\n' hi; sh -c 'exit 3'`;
      expect(ticket).toMatchObject({ by_person: true, input, output: 'hi\n', exit_code: 3, cwd: terminal.folder });
      expect(await enter('\x1b[A\r', 2)).toMatchObject({ input });
      expect(await terminal.run('echo mine')).not.toHaveProperty('by_person');
      expect((await get('/history')).tickets.map((each) => each.by_person)).toEqual([true, true, undefined]);
    },
  );

test("a line that bash's history skips is never given an older command", async () => {
  const { terminal, enter } = await sitDown();
  await terminal.run('HISTCONTROL=ignoreboth');
  await enter('echo one\r', 2);
  expect((await enter('echo one\r', 3)).input).toBe('echo one');
  expect(await enter(' echo echo one\r', 4)).toMatchObject({ input: '', output: 'echo one\n' });
});

test('the audit log has the masked command, and no file has the answer to a secret prompt', async () => {
  const { gateway, terminal, keyboard, ended } = await sitDown();
  keyboard.type(`read -rs word; : ${gateway.env.HASH}\r`);
  await expect.poll(async () => (await terminal.screen()).state).toBe('waiting_for_secret');
  keyboard.type('swordfish\r');
  await ended(1);
  const files = readdirSync(gateway.sessions, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  const texts = files.map((file) => readFileSync(join(file.parentPath, file.name), 'utf8'));
  expect(texts.join()).not.toContain('swordfish');
  const withCommand = texts.filter((text) => /by_person|terminal_command/.test(text));
  expect(withCommand).toEqual([expect.stringContaining('read -rs word'), expect.stringContaining('read -rs word')]);
  expect(withCommand.join()).not.toContain(gateway.env.HASH);
});

test('the model is told once, and its repeated request still does not run twice', async () => {
  const { terminal, keyboard, get } = await sitDown();
  mkdirSync(join(terminal.folder, 'sub'));
  const request = { cmd: 'echo once' };
  await get('/shell', request);
  const { cursor } = await get('/wait', { wait: 0 });
  keyboard.type('cd sub\r');
  const { note } = await get('/wait', { after: cursor, wait: 60 });
  expect(note).toBe(
    `A person ran #2 in terminal main and changed its directory to ${terminal.folder}/sub. See /history.`,
  );
  const again = await get('/shell', request);
  expect(again).toMatchObject({ ticket: 1, cached: true });
  expect(again.note ?? '').not.toContain('A person');
});

test('a command that ends while the gateway is dead gets one ticket, also if its event comes twice', async () => {
  const { gateway, keyboard, get, ended } = await sitDown();
  const gate = makeGate(gateway);
  keyboard.type(`printf 'be%s\\n' gan; ${gate.wait}\r`);
  await keyboard.shows('began');
  await gateway.stop('SIGKILL');
  await gate.open();
  const folder = ownPath(gateway, 'terminals');
  const stored = () => readdirSync(folder).flatMap((name) => (name.endsWith('.events') ? join(folder, name) : []));
  await expect
    .poll(() =>
      stored()
        .map((path) => readFileSync(path, 'utf8'))
        .join(),
    )
    .toContain('person_ran');
  const [path] = stored();
  const events = readFileSync(path);
  await gateway.start();
  expect(await ended(1)).toMatchObject({ by_person: true, output: 'began\n' });
  await gateway.stop('SIGTERM');
  writeFileSync(join(folder, 'earlier.events'), events);
  await gateway.start();
  await expect.poll(stored).toEqual([]);
  expect((await get('/history')).tickets).toHaveLength(1);
});

test('/wait wakes for a masked notification, and not for the bell of a failed Tab', async () => {
  const { gateway, terminal, get } = await sitDown();
  const { cursor } = await get('/wait', { wait: 0 });
  await terminal.send({ text: 'no-such-program-', keys: 'tab' });
  await expect.poll(async () => (await terminal.screen()).bells).toBe(1);
  await terminal.run(`printf '\\e]777;notify;Build;%s\\a' ${gateway.env.HASH}`);
  const { events } = await get('/wait', { after: cursor, wait: 60 });
  const alerts = events.filter(({ kind }) => kind !== 'ended');
  expect(alerts).toMatchObject([{ kind: 'notification', terminal: 'main', text: expect.stringMatching(/^Build: /) }]);
  expect(alerts[0].text).not.toContain(gateway.env.HASH);
});

test('a million bells are a few events', async () => {
  const { terminal, get } = await sitDown();
  const { cursor } = await get('/wait', { wait: 0 });
  await terminal.run("head -c 1000000 /dev/zero | tr '\\0' '\\a'");
  const bells = (await get('/wait', { after: cursor })).events.filter(({ kind }) => kind === 'bell');
  expect(bells.length).toBeGreaterThan(0);
  expect(bells.length).toBeLessThan(10);
});

test.skipIf(lacks('bubblewrap'))('a sandboxed key learns only of what a person ran in its own terminal', async () => {
  const { gateway, session, keyboard } = await sitDown();
  const key = sandboxedKey(gateway, { session });
  await key.call('/terminal/open', { terminal: 'boxed', profile: 'bash', wait: 60 });
  const owner = await signIn(gateway);
  const boxed = await owner.socket(`terminal?session=${session}&terminal=boxed`);
  const history = () => gateway.get('/history', { session, format: 'json' }).then((reply) => reply.text());
  keyboard.type('echo outside\r');
  await expect.poll(history).toContain('outside');
  const { cursor } = await key.call('/wait', { wait: 0 });
  boxed.type('echo inside\r');
  const { note } = await key.call('/wait', { after: cursor, wait: 60 });
  expect(note).toBe('A person ran #2 in terminal boxed. See /history.');
  expect((await key.call('/history')).tickets).toMatchObject([{ input: 'echo inside', by_person: true }]);
});
