import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CADDYFILE, startCaddy } from '../support/caddy.js';
import { curl } from '../support/curl.js';
import { makeGate, sharedGateway } from '../support/fixtures.js';
import { freePort } from '../support/ports.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';
import { button, downloaded, enter, reads, screenShows, sharedBrowser, ticket, type } from './browser.js';

const ECHO = 'echo ready; while read -r line; do echo "got $line."; done';

describe.skipIf(lacks('chromium'))('terminals in a browser', () => {
  const gateway = sharedGateway({ LOG_LEVEL: 'debug' });
  const open = sharedBrowser(gateway);
  const watch = ({ session }) => open({ session, terminal: 'main' });

  async function watched(cmd) {
    const terminal = terminalIn(gateway);
    await terminal.start(cmd, { wait: 0 });
    const page = await watch(terminal);
    await screenShows(page, 'ready');
    return { terminal, page };
  }

  test('two people watch and type, and one who comes after a resize sees the present screen', async () => {
    const { terminal, page } = await watched(ECHO);
    await type(page, 'one');
    await screenShows(page, 'got one.');
    await terminal.resize({ cols: 60, rows: 12, wait: 0 });
    const late = await watch(terminal);
    await screenShows(late, 'got one.');
    await type(late, 'two');
    for (const each of [page, late]) {
      await screenShows(each, /^ready\s*one\s*got one\.\s*two\s*got two\.\s*$/);
      expect(await each.locator('.xterm-rows > div').count()).toBe(12);
    }
  });

  test("taking over refuses the model's input with a message, until the owner hands back", async () => {
    const { terminal, page } = await watched(ECHO);
    await button(page, 'Take over').click();
    await button(page, 'Hand back').waitFor();
    for (const refused of [await terminal.send({ text: 'refused\r' }), await terminal.close()])
      expect(refused.error).toMatchObject({ code: 'terminal_taken_over', message: expect.stringContaining('owner') });
    await type(page, 'owner');
    expect((await terminal.shows('got owner\\.')).note).toContain('taken over');
    await button(page, 'Hand back').click();
    await button(page, 'Take over').waitFor();
    expect((await terminal.shows('got model\\.', { text: 'model\r' })).screen).not.toContain('refused');
  });

  test('a password reaches the program, and no file or log', async () => {
    const ask = 'read -rsp "Password $n: " word; printf %s "$word" | sha256sum';
    const { terminal, page } = await watched(`echo ready; for n in 1 2; do ${ask}; done; cat`);
    const passwords = ['in-the-field-é7', 'on-the-screen-8'];
    await enter(page.getByLabel('Password for the program'), passwords[0]);
    await screenShows(page, 'Password 2:');
    await type(page, passwords[1]);
    for (const password of passwords) await terminal.shows(createHash('sha256').update(password).digest('hex'));
    await terminal.close();
    const kept = readdirSync(gateway.sessions, { recursive: true })
      .map((name) => join(gateway.sessions, name))
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile())
      .map((path) => readFileSync(path, 'utf8'));
    const all = [...kept, gateway.run.stdout, gateway.run.stderr, await terminal.text('recording')].join();
    expect(all).toContain('Password 2:');
    expect(passwords.filter((password) => all.includes(password))).toEqual([]);
  });

  test('a joined emoji takes two cells, as it does in the gateway', async () => {
    const { terminal, page } = await watched(String.raw`printf '👩🏽‍💻abc\e[4GX ready'; cat`);
    await terminal.shows('aX ready');
    await screenShows(page, 'aX ready');
  });

  test('sixel and iTerm2 images show, also to a latecomer', async () => {
    const { terminal, page } = await watched('echo ready; read -r; cat images; cat');
    const png = await page.evaluate(() => {
      const canvas = Object.assign(document.createElement('canvas'), { width: 40, height: 40 });
      Object.assign(canvas.getContext('2d'), { fillStyle: '#00f' }).fillRect(0, 0, 40, 40);
      return canvas.toDataURL().split(',')[1];
    });
    const sixel = `\x1bPq#1;2;100;0;0${'#1!40~-'.repeat(6)}\x1b\\`;
    terminal.write('images', `${sixel}\n\x1b]1337;File=inline=1;size=${atob(png).length}:${png}\x07\n`);
    await terminal.send({ text: '\r', wait: 0 });
    const colours = (canvases) =>
      canvases.flatMap((canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        const pixels = new Uint32Array(data.buffer);
        return Object.entries({ red: 0xff0000ff, blue: 0xffff0000 }).flatMap(([name, pixel]) =>
          pixels.includes(pixel) ? name : [],
        );
      });
    const drawn = (each) =>
      expect.poll(() => each.locator('.screen canvas').evaluateAll(colours)).toEqual(['red', 'blue']);
    await drawn(page);
    await page.reload();
    await drawn(page);
  });

  test("a program's queries are answered exactly once, however many watch", async () => {
    const gate = makeGate(gateway);
    const queries = ['[6n', '[5n', '[c', '[>c', '[?2004$p', ']11;?\\a', '[?1;1S', '[>q', 'P$qm\\033\\\\', '[?1004h'];
    queries.push('P+q436f\\033\\\\');
    const program = (wait) =>
      `stty raw -echo; printf 'ready\\r\\n'; ${wait}; printf '${queries.map((query) => `\\033${query}`).join('')}asked'; IFS= read -rd '!' answers; printf %s "$answers" >answers; echo ' saved'; cat`;
    const answersIn = async (terminal) => {
      await terminal.shows('saved');
      return readFileSync(join(terminal.folder, 'answers'), 'latin1');
    };
    const alone = terminalIn(gateway);
    await alone.start(program(':'), { until: 'asked' });
    await alone.send({ text: '!', wait: 0 });
    const expected = await answersIn(alone);
    expect(expected).toContain('\x1b[2;1R');

    const { terminal, page } = await watched(program(gate.wait));
    await gate.open();
    await screenShows(page, 'asked');
    const late = await watch(terminal);
    await screenShows(late, 'asked');
    await type(late, '!');
    expect(await answersIn(terminal)).toBe(expected);
  });

  test('a terminal that has ended shows its last screen, and replays from its start', async () => {
    const { terminal, page } = await watched('echo ready; read -r; clear; echo the end; exit 4');
    await type(page, '');
    await reads(page.locator('.terminal-bar'), 'exited with 4');
    await screenShows(page, /^the end\s*$/);
    await page.clock.install();
    await page.clock.pauseAt(Date.now() + 60_000);
    await button(page, 'Replay').dispatchEvent('click');
    const ticking = () =>
      expect.poll(async () => {
        await page.clock.runFor(20);
        return (await page.locator('.xterm-rows').allTextContents()).join();
      });
    await ticking().toContain('ready');
    await page.clock.resume();
    await screenShows(page, /^the end\s*$/);
    expect((await terminal.screen()).exit_code).toBe(4);
  });

  test.skipIf(lacks('caddy')).each([
    ['kept', 'handle'],
    ['stripped', 'handle_path'],
  ])('the console works through Caddy over HTTPS, under a path prefix that is %s', async (session, directive) => {
    const origin = `https://localhost:${await freePort()}`;
    const url = `${origin}/gate`;
    await gateway.restart('SIGTERM', { FQDN: url });
    const caddyfile = CADDYFILE.replace(
      /\treverse_proxy.*?\n\t\}\n/s,
      (proxy) => `\t${directive} /gate/* {\n${proxy}\t}\n`,
    );
    await startCaddy(origin, gateway, caddyfile);
    await expect.poll(() => curl('-4', '--insecure', `${url}/health`)).toBe('ok\n');

    const page = await open({ page: 'new' }, { url });
    expect(await page.context().cookies()).toMatchObject([
      { path: '/gate/console', secure: true, httpOnly: true, sameSite: 'Strict' },
    ]);
    await enter(page.getByLabel('Session name'), session);
    await enter(page.getByLabel('Command', { exact: true }), 'echo proxied');
    await reads(ticket(page, 1), 'exit 0');
    expect(await downloaded(page, 1)).toBe('proxied\n');
    await page.goto(`${url}/console/#session=${session}`);
    await button(page, '+ Terminal').click();
    await screenShows(page, /\S/);
    await type(page, 'echo $((6 * 7))!');
    await screenShows(page, '42!');
    await button(page, 'Sign out').click();
    await expect.poll(() => page.context().cookies()).toEqual([]);
  });
});
