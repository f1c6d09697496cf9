import { describe, expect, test, vi } from 'vitest';
import { makeGate, sharedGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';
import { button, confirm, enter, PHONE, reads, screenShows, sharedBrowser, type } from './browser.js';

const ECHO = 'echo ready; while read -r line; do echo "got $line."; done';
const NARROW = { ...PHONE, viewport: { width: 390, height: 780 } };

describe.skipIf(lacks('chromium'))("the console's terminal view", () => {
  const gateway = sharedGateway();
  const open = sharedBrowser(gateway);
  const watch = ({ session }, options) => open({ session, terminal: 'main' }, options);
  const box = (page) => page.getByLabel('Password for the program');
  const rows = async (page) =>
    (await page.locator('.xterm-rows > div').allTextContents()).map((row) => row.replaceAll('\u00a0', ' ').trimEnd());

  async function watched(cmd, options) {
    const terminal = terminalIn(gateway);
    await terminal.start(cmd, { wait: 0 });
    const page = await watch(terminal, options);
    await screenShows(page, 'ready');
    return { terminal, page };
  }

  test.each([
    ['a plain question', 'read -rp "Next: " x'],
    ['another password prompt', 'read -rsp "Next: " x'],
  ])('a password whose prompt has given way to %s is not sent', async (_name, next) => {
    const gate = makeGate(gateway);
    // The gate stands for a timeout, which ends the first prompt without any input.
    const first = `stty -echo; printf 'Pass: '; cat </dev/tty & ${gate.wait}; kill $!; wait; stty echo`;
    const { terminal, page } = await watched(`echo ready; ${first}; echo; ${next}; echo "got $x."; cat`);
    await reads(page.locator('.secret'), `${terminal.session} / main asks Pass:`);
    await box(page).fill('too-late-7');
    await gate.open();
    await reads(page.locator('.secret'), 'no longer asks Pass:');
    await screenShows(page, 'Next:');
    await box(page).press('Enter');
    await reads(page.getByRole('alert'), 'The password was not sent');
    await type(page, 'meant');
    await screenShows(page, 'got meant.');
    expect(await terminal.text('recording')).not.toContain('too-late');
    expect(await page.getByRole('alert').count()).toBe(0);
  });

  test.each([
    ['key', 'read -rp'],
    ['key', 'read -rsp'],
    ['button', 'read -rp'],
    ['button', 'read -rsp'],
  ])("a double press of a password's Enter %s does not answer the next %s", async (how, read) => {
    const cmd = `echo ready; read -rsp 'Pass: ' x; ${read} 'Sure? ' y; echo "got $x,$y."; cat`;
    const { page } = await watched(cmd, NARROW);
    await page.clock.setFixedTime(Date.now());
    await box(page).fill('word');
    const { x, y } = await button(page, 'Enter').boundingBox();
    const press = () => (how === 'key' ? page.keyboard.press('Enter') : page.touchscreen.tap(x + 9, y + 9));
    await press();
    await press();
    await screenShows(page, 'Sure?');
    await type(page, 'no');
    await screenShows(page, 'got word,no.');
  });

  test('a session with a terminal that is taken over is stopped, cleared or removed only by the owner in person', async () => {
    const { terminal, page } = await watched(ECHO);
    const { session: name } = terminal;
    const ask = async (route, values) => (await gateway.get(route, { format: 'json', ...values })).json();
    await ask('/session', { name: 'above' });
    await ask('/session', { name, parent: 'above' });
    await button(page, 'Take over').click();
    await button(page, 'Hand back').waitFor();
    for (const [route, values] of [
      ['/session/stop', { name }],
      ['/session/stop', { name: 'above', subtree: true }],
      ['/session', { name, clear: true }],
      ['/session/remove', { name }],
      ['/session/remove', { name: 'above', subtree: true }],
    ])
      expect((await ask(route, values)).error, route).toMatchObject({ code: 'terminal_taken_over' });
    expect(await ask('/session', { name: 'above' })).toMatchObject({ created: false });
    await type(page, 'still here');
    await screenShows(page, 'got still here.');
    await confirm(page.locator('.session-header'), 'Stop');
    await reads(page.locator('.terminal-bar'), 'closed');
  });

  test.each([
    ['a full last row', String.raw`printf '\e[2J\e[Hready\e[10H%50s\e[2;3H' foot; cat`],
    ['a scroll region', String.raw`printf '\e[2J\e[Hready\e[8Hfoot\e[2;5r\e[5H'; cat`],
    ...(lacks('tmux')
      ? []
      : [
          [
            'tmux',
            `tmux -S socket -f /dev/null new 'echo ready; cat' \\; set status-right end \\; set automatic-rename off`,
          ],
        ]),
  ])('a viewer who joins after a resize has the right screen under %s', async (name, cmd) => {
    const terminal = terminalIn(gateway);
    await terminal.open();
    await terminal.resize({ cols: 50, rows: 10, wait: 0 });
    await terminal.shows(name === 'tmux' ? '(?s)ready.*\\[0\\].*end' : 'ready\\s+foot', { text: `${cmd}\r` });
    await terminal.shows('abc', { text: 'abc' });
    const page = await watch(terminal);
    await screenShows(page, 'abc');
    const same = async () => {
      const [shown, { screen }] = [await rows(page), await terminal.screen()];
      expect(shown.join('\n').trimEnd()).toBe(screen.trimEnd());
    };
    await terminal.shows('abcdef', { text: 'def' });
    await vi.waitFor(same, 30_000);
    for (const line of ['', 'one', 'two', 'three', 'four'])
      await terminal.shows(`${line}.*\\s+${line}`, { text: `${line}\r` });
    await vi.waitFor(same, 30_000);
    await terminal.close();
  });

  test('a closed terminal says so, and its recording can be reached after it is opened again', async () => {
    const { terminal, page } = await watched('echo ready first; cat');
    await terminal.close();
    await reads(page.locator('.terminal-bar .hint'), /^closed · \d+:\d\d/);
    await terminal.start('echo second; cat', { wait: 0 });
    await screenShows(page, 'second');
    await page.getByLabel('Recording').selectOption('Recording 1');
    await screenShows(page, 'ready first');
    await page.getByLabel('Recording').selectOption('Latest');
    await screenShows(page, 'second');
  });

  test('on a phone the prompt stays in view when the keyboard opens, and a swipe reaches scrollback', async () => {
    const { page } = await watched(`seq 200; echo ready; read -rsp 'Passphrase for key deploy: ' x; cat`, NARROW);
    await reads(page.locator('.secret'), 'Passphrase for key deploy:');
    expect(await page.locator('.xterm-rows').evaluate((each) => getComputedStyle(each).fontSize)).toBe('12px');
    expect(await page.locator('.terminal-bar').innerText()).not.toContain('Ctrl+]');
    await page.setViewportSize({ width: 390, height: 420 });
    const view = () => page.locator('.screen').boundingBox();
    const promptInView = async () => {
      const [row, { y, height }] = [await page.locator('.xterm-rows > div').last().boundingBox(), await view()];
      return row.y >= y && row.y + row.height <= y + height;
    };
    await expect.poll(promptInView).toBe(true);

    await page.setViewportSize(NARROW.viewport);
    const [[top], { y }, input] = [await rows(page), await view(), await page.context().newCDPSession(page)];
    const touch = (type, ...touchPoints) => input.send('Input.dispatchTouchEvent', { type, touchPoints });
    await touch('touchStart', { x: 100, y: y + 20 });
    for (let down = 40; down <= 300; down += 20) await touch('touchMove', { x: 100, y: y + down });
    await touch('touchEnd');
    await expect.poll(async () => Number((await rows(page))[0])).toBeLessThan(Number(top) - 5);
  });

  test("a phone's bar sends Esc, Tab, the arrows, and Ctrl with the next key", async () => {
    const { page } = await watched('stty raw -echo; echo ready; cat -vT', NARROW);
    for (const name of ['Tab', '↑', 'Esc', 'Ctrl']) await button(page, name).tap();
    await page.keyboard.type('rr');
    await screenShows(page, '^I^[[A^[^Rr');
  });

  test('a new terminal has the focus, and says so when a paste is too large', async () => {
    const { page } = await watched(ECHO);
    await button(page, '+ Terminal').click();
    await reads(page.locator('.terminal-bar'), /shell\s*waiting for input/);
    await screenShows(page, /\S/);
    await page.keyboard.type('echo $((6 * 7))!\n');
    await screenShows(page, '42!');
    await page.locator('.xterm-helper-textarea').evaluate((field) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData('text/plain', '#'.repeat(1_100_000));
      field.dispatchEvent(new ClipboardEvent('paste', { clipboardData }));
    });
    await reads(page.getByRole('alert'), 'over 1 MB');
    await page.keyboard.type('echo $((6 * 8))!\n');
    await screenShows(page, '48!');
    expect(await page.getByRole('alert').count()).toBe(0);
  });

  test('a terminal reconnects by itself after a restart of the gateway, and takes a password', async () => {
    const { terminal, page } = await watched(`echo ready; read -r; read -rsp 'Pass: ' x; echo "got $x."; cat`);
    await gateway.stop();
    await reads(page.getByRole('alert'), 'Reconnecting');
    await gateway.start({ PORT: new URL(gateway.url).port });
    await terminal.send({ text: '\r', wait: 0 });
    await screenShows(page, 'Pass:');
    await enter(box(page), 'word');
    await screenShows(page, 'got word.');
    await expect.poll(() => page.getByRole('alert').count()).toBe(0);
  });
});
