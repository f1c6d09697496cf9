// States that the system call of the terminal's own program does not tell.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sharedGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks, offline } from '../support/tools.js';

const gateway = sharedGateway();
const stateOf = async (terminal) => (await terminal.screen({ idle: 0.3 })).state;
const withStars = (question) =>
  `printf '${question}'; while read -rsn1 key && [[ $key ]]; do printf '*'; done; read -ep ' Name: '`;

test('a prompt that echoes stars is a secret: by its question, or else by the first star', async () => {
  for (const [question, atFirst] of [
    ['Enter password for ada: ', 'waiting_for_secret'],
    ['Code: ', 'waiting_for_input'],
  ]) {
    const terminal = terminalIn(gateway);
    expect(await terminal.start(withStars(question))).toMatchObject({ state: atFirst });
    await terminal.shows('\\*{4}', { text: 'ab*d' });
    expect(await stateOf(terminal)).toBe('waiting_for_secret');
    await terminal.shows('Name', { keys: 'enter' });
    expect(await stateOf(terminal)).toBe('waiting_for_input');
  }
});

test.skipIf(lacks('whiptail'))('so is a dialog’s password field', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('whiptail --passwordbox Key 8 40', { until: 'Ok' });
  await terminal.shows('\\*{3}', { text: 'abc' });
  expect(await stateOf(terminal)).toBe('waiting_for_secret');
});

test.each(['ls **', 'echo password: '])(
  'a line editor that shows %j as it was typed asks for no secret',
  async (text) => {
    const terminal = terminalIn(gateway);
    await terminal.start("read -ep '> '");
    await terminal.send({ text });
    expect(await stateOf(terminal)).toBe('waiting_for_input');
  },
);

test.skipIf(lacks('tmux') || lacks('Linux'))('tmux has the state of its pane', async () => {
  const terminal = terminalIn(gateway);
  const socket = join(terminal.folder, 'tmux');
  await terminal.start(`tmux -f /dev/null -S ${socket} new 'PS1=ready: bash --norc'`, { until: 'ready:' });
  onTestFinished(() => terminal.close());
  const becomes = (state) => expect.poll(async () => (await terminal.screen()).state).toBe(state);
  await becomes('waiting_for_input');
  await terminal.send({ text: 'read -s x; echo $((6 * 7)); sleep 600', keys: 'enter' });
  await becomes('waiting_for_secret');
  await terminal.shows('42', { keys: 'enter' });
  expect(await stateOf(terminal)).toBe('running');
});

// The JVM's debugger connection needs loopback, which a new network namespace has only once it is brought up.
const LOOPBACK = `python3 -c 'import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 0x41))'`;
function isolated(terminal, command) {
  const wrapper = offline();
  terminal.write('start', `${wrapper.length > 0 ? LOOPBACK : ''}\nexec ${command}\n`);
  return [...wrapper, 'sh', 'start'].join(' ');
}

test.skipIf(lacks('jshell') || lacks('python3'))('jshell is running while it computes', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start(isolated(terminal, 'jshell'), { profile: 'jshell' });
  const { ticket } = await terminal.run('System.out.println("on"); Thread.sleep(600000)', { until: 'on' });
  expect(await stateOf(terminal)).toBe('running');
  expect(await gateway.json('/cancel', { session: terminal.session, ticket })).toMatchObject({ status: 'cancelled' });
  expect(await terminal.run('System.in.read()')).toMatchObject({ status: 'running', state: 'waiting_for_input' });
});

test.skipIf(lacks('jdb') || lacks('javac') || lacks('python3'))(
  'jdb is running while its program is, and outlives a cancel',
  async () => {
    const terminal = terminalIn(gateway);
    const body = 'System.out.println("asleep"); Thread.sleep(600000);';
    terminal.write('Main.java', `class Main { public static void main(String[] a) throws Exception { ${body} } }`);
    execFileSync('javac', ['Main.java'], { cwd: terminal.folder });
    await terminal.start(isolated(terminal, 'jdb Main'), { profile: 'jdb' });
    const { ticket } = await terminal.run(undefined, { action: 'continue', until: 'asleep' });
    expect(await stateOf(terminal)).toBe('running');
    expect(await gateway.json('/cancel', { session: terminal.session, ticket })).toMatchObject({ status: 'cancelled' });
    expect((await terminal.run('threads')).output).toMatch(/main +sleeping/);
  },
);
