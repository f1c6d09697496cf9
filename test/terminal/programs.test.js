import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sharedGateway } from '../support/fixtures.js';
import { baseEnv } from '../support/gateway-process.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const NUMBERED = Array.from({ length: 300 }, (_, index) => `line ${index + 1} 日本語 😀 e\u0301\tend`).join('\n');
const MENU = 'whiptail --title Fruit --menu Choose 14 50 3 a Apple b Banana c Cherry';
const highlighted = ({ highlights }) => highlights.map(({ text }) => text);

test.skipIf(lacks('vim'))('a file is edited and saved in vim, and the shell’s screen comes back', async () => {
  const terminal = terminalIn(gateway);
  terminal.write('f.txt', 'one\ntwo\n');
  await terminal.open({ profile: 'bash' });
  await terminal.run('echo before');
  const opened = await terminal.run(`vim -u NONE -N --cmd 'set autoindent' f.txt`);
  expect(opened).toMatchObject({ status: 'running', alternate_screen: true });
  await terminal.shows('^one\\ntwo\\n~');
  await terminal.send({ keys: 'down A' });
  await terminal.send({ text: ' 日本', keys: 'escape O A escape G o' });
  await terminal.send({ paste: '  x\n  y', keys: 'escape' });
  await terminal.send({ text: ':wq', keys: 'enter' });
  expect(await terminal.ticket(2, { wait: 60, until: 'never' })).toMatchObject({
    exit_code: 0,
    output: expect.stringMatching(/^\s*$/),
  });
  expect(readFileSync(join(terminal.folder, 'f.txt'), 'utf8')).toBe('one\nA\ntwo 日本\n  x\n  y\n');
  expect(await terminal.screen()).toMatchObject({
    alternate_screen: false,
    screen: expect.stringContaining('\nbefore\n'),
  });
});

test.skipIf(lacks('less'))('less is paged, searched and resized', async () => {
  const terminal = terminalIn(gateway);
  terminal.write('f.txt', NUMBERED);
  await terminal.start('less f.txt', { rows: 11 });
  await terminal.shows('\\Aline 11 ', { keys: 'pagedown' });
  await terminal.shows('\\Aline 12 ', { keys: 'down' });
  expect(highlighted(await terminal.shows('\\Aline 200 ', { text: '/e 200', keys: 'enter' }))).toEqual(['e 200']);
  expect(await terminal.resize({ rows: 21, until: 'line 219' })).toMatchObject({ matched: true, rows: 21, cols: 120 });
  expect((await terminal.mouse({ action: 'scroll' })).error.message).toContain('not listening');
  expect(await terminal.send({ keys: 'q', until: 'never' })).toMatchObject({ state: 'exited', exit_code: 0 });
});

test.skipIf(lacks('whiptail'))('the text form says which entry of a dialog is selected', async () => {
  const terminal = terminalIn(gateway);
  expect(highlighted(await terminal.start(`${MENU} 2>choice`))).toEqual(['a Apple']);
  const text = await terminal.text('send', { keys: 'down', wait: 60 });
  expect(text.match(/^HIGHLIGHTED: .*/gm)).toEqual([
    expect.stringMatching(/row \d+, col \d+ "b Banana" \(white on red\)$/),
  ]);
  expect(text).toMatch(/^CURSOR: row \d+, col \d+.*‸.*Banana/m);
  expect(highlighted(await terminal.send({ keys: 'tab', wait: 60 }))).toContain('<Ok>');
  expect(await terminal.send({ keys: 'enter', until: 'never' })).toMatchObject({ exit_code: 0 });
  expect(readFileSync(join(terminal.folder, 'choice'), 'utf8')).toBe('b');
});

test.skipIf(lacks('mc'))('files and menus are clicked in mc', async () => {
  const terminal = terminalIn(gateway);
  mkdirSync(join(terminal.folder, 'inner'));
  for (const name of ['alpha', 'beta', 'inner/treasure']) terminal.write(name, '');
  await terminal.start('mc --nosubshell . /usr', { until: 'beta[\\s\\S]*Quit' });
  await terminal.mouse({ on_text: 'beta' });
  await expect
    .poll(async () => highlighted(await terminal.screen()).filter((text) => /alpha|beta/.test(text)))
    .toEqual([expect.stringMatching(/^beta/)]);
  expect(await terminal.mouse({ on_text: '/inner', action: 'double', until: 'treasure' })).toMatchObject({
    matched: true,
  });
  expect(await terminal.mouse({ on_text: 'Quit', until: 'never' })).toMatchObject({ state: 'exited', exit_code: 0 });
});

test.skipIf(lacks('htop'))('htop is seen to wait although it draws on, and its buttons are clicked', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile: 'bash' });
  expect(await terminal.run('htop -d 2')).toMatchObject({
    status: 'running',
    state: 'waiting_for_input',
  });
  await terminal.shows('Setup');
  expect(await terminal.mouse({ on_text: 'Setup', until: 'Display options' })).toMatchObject({ matched: true });
  await terminal.close();
});

/** The same program in tmux, on a server of the test's own. */
function tmuxRunning(cmd, folder) {
  const options = { cwd: folder, env: { ...baseEnv(gateway.folder), SHELL: '/bin/bash' }, encoding: 'utf8' };
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', join(folder, '.tmux'), ...args], options);
  tmux('new-session', '-d', '-x', '80', '-y', '24', cmd);
  onTestFinished(() => void tmux('kill-server'));
  return tmux;
}

const TMUX_KEYS = { down: 'Down', pagedown: 'NPage', enter: 'Enter', escape: 'Escape', tab: 'Tab', 'ctrl+w': 'C-w' };
// tmux prints line drawing as the letters that stand for it.
const LINE_DRAWING = { l: '┌', k: '┐', m: '└', j: '┘', q: '─', x: '│', u: '┤', t: '├', a: '▒' };

function capture(tmux) {
  const drawn = (_, letters) => letters.replace(/[a-z]/g, (letter) => LINE_DRAWING[letter] ?? letter);
  const text = tmux('capture-pane', '-p', '-e').replace(new RegExp(`${'\x1b'}\\[[\\d;:]*m`, 'g'), '');
  const screen = text
    .replace(new RegExp(`${'\x0e'}(.*?)(?:${'\x0f'}|$)`, 'gs'), drawn)
    .replace(/ +$/gm, '')
    .trimEnd();
  const [col, row] = tmux('display', '-p', '#{cursor_x} #{cursor_y}')
    .split(' ')
    .map((value) => Number(value) + 1);
  return { screen, cursor: { col, row } };
}

for (const [need, cmd, keys, last] of [
  ['vim', 'vim -n -u NONE -N -c "set number" f.txt', 'pagedown down w w ctrl+w v', '\\|'],
  ['less', 'less -N f.txt', 'pagedown down', 'line 47'],
  ['whiptail', MENU, 'down tab', 'Cherry'],
  ['tmux', `head -30 f.txt; printf '%077d日本語\\n\\e[3;9Hover\\e[K\\e[2L\\e[20;1H\\e[4P'; cat`, 'o k', 'ok'],
]) {
  test.skipIf(lacks('tmux') || lacks(need))(`the screen and cursor are tmux’s for: ${cmd}`, async () => {
    const terminal = terminalIn(gateway);
    terminal.write('f.txt', NUMBERED);
    const tmux = tmuxRunning(cmd, terminal.folder);
    const same = async () => {
      const { screen, cursor } = await terminal.screen({ idle: 0.3 });
      await expect.poll(() => capture(tmux), { timeout: 10_000 }).toEqual({ screen, cursor });
    };
    await terminal.start(cmd, { cols: 80, rows: 24, until: 'line 20|Cherry' });
    await same();
    tmux('send-keys', ...keys.split(' ').map((key) => TMUX_KEYS[key] ?? key));
    await terminal.shows(last, { keys });
    await same();
  });
}
