import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedGateway, startGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway({ LOG_LEVEL: 'trace' });
const python = (code) =>
  `python3 -c 'import select, sys, threading, time; print("Continue? ", end="", flush=True); ${code}'`;
const node = (code) => `'${process.execPath}' -e 'process.stdout.write("Continue? "); ${code}'`;

test.skipIf(lacks('Linux') || lacks('python3') || lacks('script')).each([
  ['running', "printf 'Continue? '; sleep 600"],
  ['running', "printf 'Continue? '; stty -echo; sleep 600"],
  ['running', "printf 'Continue? '; sleep 600 | cat"],
  ['running', "printf 'Continue? '; while :; do :; done"],
  ['running', python('select.select([], [], [])')],
  ['running', python('select.select([__import__("os").pipe()[0]], [], [])')],
  ['running', node('setTimeout(() => {}, 6e5)')],
  ['running', `script -qc "printf 'Continue? '; sleep 600" /dev/null`],
  ['waiting_for_input', 'read x'],
  ['waiting_for_input', 'read -t 600 x'],
  ['waiting_for_input', 'read -rsn1 x'],
  ['waiting_for_input', 'sleep 600 | cat /dev/tty'],
  ['waiting_for_input', python('select.select([0], [], [])')],
  ['waiting_for_input', python('p = select.poll(); p.register(0, select.POLLIN); p.poll()')],
  ['waiting_for_input', python('threading.Thread(target=input).start(); time.sleep(600)')],
  ['waiting_for_input', node('process.stdin.resume()')],
  ['waiting_for_secret', 'read -s x'],
  ['waiting_for_secret', python('__import__("getpass").getpass()')],
  ['waiting_for_secret', `script -qc "bash -c 'read -s x'" /dev/null`],
])('the state is %s for: %s', async (state, cmd) => {
  const terminal = terminalIn(gateway);
  await terminal.start(cmd, state === 'running' ? { until: 'Continue' } : {});
  // Long enough for any guess from prompts and quiet to have been made.
  expect(await terminal.screen(state === 'running' ? { idle: 0.4 } : {})).toMatchObject({ state });
  await terminal.close();
});

test.skipIf(lacks('Linux') || lacks('python3'))(
  'where the kernel does not tell, prompts and quiet decide',
  async () => {
    // Only a privileged process may look into one that is not dumpable, as sudo is not.
    const own = await startGateway({}, undefined, process.getuid() === 0 ? ['setpriv', '--bounding-set=-all'] : []);
    const hidden = (code) => `python3 -c 'import ctypes, getpass, time; ctypes.CDLL(None).prctl(4, 0); ${code}'`;
    for (const [code, state] of [
      ['input("Name: ")', 'waiting_for_input'],
      ['getpass.getpass("Name: ")', 'waiting_for_secret'],
      ['print("Name: working"); time.sleep(600)', 'running'],
      ['print("Name: ", end="", flush=True); time.sleep(600)', 'waiting_for_input'],
    ]) {
      const terminal = terminalIn(own);
      await terminal.start(hidden(code), { until: 'Name' });
      expect([code, (await terminal.screen({ idle: 0.5 })).state]).toEqual([code, state]);
    }
  },
);

test('a password reaches its program, and no ticket, recording, log or other file', async () => {
  const password = 'correct-horse-battery';
  const terminal = terminalIn(gateway);
  const asked = await terminal.run('read -rsp "Password: " p; echo; echo "${#p} ${p:0:3}"');
  expect(asked).toMatchObject({ status: 'running', state: 'waiting_for_secret' });
  const replies = [
    await terminal.text('run', { cmd: password, id: 'by-mistake' }),
    await terminal.text('send', { text: password, keys: 'enter', id: 'answer' }),
  ];
  expect((await terminal.ticket(1, { wait: 60 })).output).toBe('Password: \n21 cor\n');
  replies.push(await terminal.text('recording'), await terminal.text('read'), await terminal.text('close'));

  const paths = readdirSync(gateway.folder, { recursive: true }).map((name) => join(gateway.folder, name));
  const files = paths
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile())
    .map((path) => readFileSync(path, 'latin1'));
  expect(files.some((text) => text.includes('21 cor'))).toBe(true);
  expect([...replies, ...files, gateway.run.stderr].filter((text) => text.includes(password))).toEqual([]);
});

test('a reply waits for what it was asked to', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('read x; for n in 1 2 3; do sleep 0.1; echo "step $n"; done; read -p "Again> " x; sleep 600');
  expect(await terminal.send({ keys: 'enter', wait: 60 })).toMatchObject({
    state: 'waiting_for_input',
    matched: null,
    screen: '\nstep 1\nstep 2\nstep 3\nAgain>',
  });
  expect(await terminal.screen({ until: 'Again> $' })).toMatchObject({ matched: true });
  expect(await terminal.screen({ until: 'never', wait: 0.1 })).toMatchObject({ matched: false });
  expect(await terminal.send({ keys: 'enter', until: 'never', idle: 0.1, wait: 3600 })).toMatchObject({
    matched: false,
    state: 'running',
  });
  const waiting = terminal.screen({ until: 'never', wait: 3600 });
  await terminal.send({ keys: 'ctrl+c' });
  expect(await waiting).toMatchObject({ state: 'exited', exit_code: 130 });
});

test('a screen that is drawn again and again unchanged counts as idle', async () => {
  const terminal = terminalIn(gateway);
  expect(await terminal.start(`while sleep 0.02; do printf '\\rsame'; done`, { idle: 0.5, wait: 3600 })).toMatchObject({
    state: 'running',
  });
  await terminal.close();
});

test('each key’s reply has that key’s effect', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('n=0; while read -rsn1 key; do printf "\\r%d" $((++n)); done');
  for (let count = 1; count <= 200; count++)
    expect((await terminal.send({ keys: 'x', wait: 60 })).screen).toBe(String(count));
});
