import { describe, expect, test } from 'vitest';
import { ASKS_ABOUT_TOUCH, holderOf, inSession, makeKey, sleeper, writePolicy } from '../support/access.js';
import { show } from '../support/console.js';
import { makeGate, readIn, sharedGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';
import { button, confirm, downloaded, enter, reads, screenShows, sharedBrowser, ticket } from './browser.js';

describe.skipIf(lacks('chromium'))('the console in a browser', () => {
  const gateway = sharedGateway();
  const open = sharedBrowser(gateway);
  const model = holderOf(gateway);
  const asker = (session) =>
    inSession(makeKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) }), session);
  const make = (name, parent, more) => model.call('/session', { name, parent, ...more });

  /** The rows whose names start so, each indented by its depth. */
  const tree = (page, start) =>
    expect.poll(() =>
      page
        .getByRole('treeitem', { name: new RegExp(`^${start}`) })
        .evaluateAll((rows) => rows.map((row) => ' '.repeat(row.ariaLevel - 1) + row.ariaLabel)),
    );

  test('a wrong key is refused, the right one leads to what to do first, and signing out lasts', async () => {
    const page = await open(undefined, { key: '' });
    expect(await page.getByLabel('Key').getAttribute('type')).toBe('password');
    await enter(page.getByLabel('Key'), 'wrong');
    await reads(page.getByRole('alert'), 'That key is wrong');
    await enter(page.getByLabel('Key'), KEY);
    await reads(page.locator('main'), /No sessions yet.*Make a key/);
    expect(await page.evaluate(() => JSON.stringify([localStorage, location.href]))).not.toContain(KEY);
    await page.reload();
    await enter(page.getByLabel('Session name'), 'first');
    await reads(page.locator('main'), 'No commands yet');
    await button(page, 'Sign out').click();
    await button(page, 'Sign in').waitFor();
    expect(await page.context().cookies()).toEqual([]);
  });

  test('a command that one click would not repeat as it reads is only put into the box', async () => {
    const session = 'careful';
    await model.call('/shell', { session, cmd: 'cat', stdin: 'given' });
    await model.call('/shell', { session, cmd: 'echo a\u202eb' });
    const page = await open({ session });
    await reads(ticket(page, 2).locator('.command'), 'echo a\\u{202e}b');
    for (const number of [1, 2]) await button(ticket(page, number), 'Edit and run').waitFor();
    expect(await button(page, 'Run again').count()).toBe(0);
  });

  test('a message that is being written stays a message after a look elsewhere', async () => {
    await make('draft');
    const page = await open({ session: 'draft' });
    await button(page, 'Message').click();
    await page.getByLabel('Message for the model').fill('touch nothing');
    await show(page, { page: 'keys' });
    await button(page, 'Make key').waitFor();
    await show(page, { session: 'draft' });
    expect(await page.getByLabel('Message for the model').inputValue()).toBe('touch nothing');
  });

  test('the tree nests, rolls state up, filters, collapses and pins, by mouse and by keyboard', async () => {
    await make('t-lead', undefined, { role: 'planner' });
    await make('t-a', 't-lead');
    await make('t-b', 't-lead', { summary: 'Fixes the parser' });
    await make('t-deep', 't-a');
    const page = await open();
    await tree(page, 't-').toEqual(['t-lead, idle', ' t-a, idle', '  t-deep, idle', ' t-b, idle']);
    const gate = makeGate(gateway);
    await model.call('/shell', { session: 't-deep', cmd: gate.wait, wait: 0 });
    await tree(page, 't-').toEqual(['t-lead, running', ' t-a, running', '  t-deep, running', ' t-b, idle']);
    await gate.open();

    await button(page, 'Collapse t-lead').click();
    await tree(page, 't-').toEqual(['t-lead, idle']);
    await page.keyboard.press('/');
    await page.keyboard.type('PARSER');
    await tree(page, '').toEqual(['t-lead, idle', ' t-b, idle']);
    for (const key of ['ArrowDown', 'ArrowDown', 'p', 'Enter']) await page.keyboard.press(key);
    await reads(page.locator('h1'), 't-b');
    await page.reload();
    await tree(page, 't-').toEqual(['t-lead, idle']);
    await page.getByRole('treeitem').first().press('ArrowRight');
    await tree(page, 't-').toEqual(['t-lead, idle', ' t-b, idle', ' t-a, idle', '  t-deep, idle']);
  });

  test('a session can be moved, but not under itself, and a subtree can be stopped', async () => {
    await make('m-top');
    await make('m-under', 'm-top');
    await make('m-other');
    const page = await open({ session: 'm-top' });
    const parent = page.getByLabel('Parent session');
    await button(page, 'Move').click();
    await reads(parent, 'Under m-other');
    expect(await parent.textContent()).not.toMatch(/m-top|m-under/);
    await parent.selectOption('m-other');
    await button(page, 'Move here').click();
    await tree(page, 'm-').toEqual(['m-other, idle', ' m-top, idle', '  m-under, idle']);
    await parent.waitFor({ state: 'detached' });
    await button(page, 'Move').click();
    await parent.selectOption('');
    await button(page, 'Move here').click();
    for (const session of ['m-top', 'm-under', 'm-other'])
      await model.call('/shell', { session, cmd: sleeper(), wait: 0 });
    await tree(page, 'm-').toEqual(['m-other, running', 'm-top, running', ' m-under, running']);
    await confirm(page, 'Stop subtree');
    await tree(page, 'm-').toEqual(['m-other, running', 'm-top, idle', ' m-under, idle']);
    await show(page, { session: 'm-other' });
    await reads(page.locator('h1'), 'm-other');
    await confirm(page, 'Stop');
    await tree(page, 'm-other').toEqual(['m-other, idle']);
  });

  test("a child session's terminal shows in the tree, and its password prompt in the tab's title", async () => {
    await make('c-lead');
    const page = await open();
    await make('c-child', 'c-lead');
    const terminal = terminalIn(gateway, 'c-child');
    await terminal.start('read -rsp "Password: " word', { wait: 0 });
    await tree(page, 'c-').toEqual(['c-lead, waiting', ' c-child, waiting']);
    await reads(page.getByRole('treeitem', { name: 'c-child' }), 'read -rsp');
    await expect.poll(() => page.title()).toBe('(1) Waiting for you · Shellgate');
    await page.getByRole('link', { name: '1 waiting' }).click();
    await page.getByText('Terminal main of c-child asks for a password').click();
    await screenShows(page, 'Password:');
    await terminal.close();
    await expect.poll(() => page.title()).toBe('c-child · Shellgate');
  });

  test('a ticket shows its coloured output as it runs, and can be downloaded, run again where it ran, and cancelled', async () => {
    await make('live');
    const page = await open({ session: 'live' });
    const gate = makeGate(gateway);
    await enter(
      page.getByLabel('Command', { exact: true }),
      `printf '\\033[31mred\\033[0m plain\\n'; ${gate.wait}; (exit 3)`,
    );
    const output = ticket(page, 1).locator('.output');
    await reads(output, /^red plain\n$/);
    const colour = (locator) => locator.evaluate((element) => getComputedStyle(element).color);
    expect(await colour(output.getByText('red', { exact: true }))).not.toBe(await colour(output));
    await reads(ticket(page, 1).locator('.facts'), 'running');
    await gate.open();
    await reads(ticket(page, 1).locator('.facts'), /exit 3[\d.]+ m?s/);
    expect(await downloaded(page, 1)).toBe('\x1b[31mred\x1b[0m plain\n');
    await model.call('/shell', { session: 'live', cmd: 'cd /' });
    await button(ticket(page, 1), 'Run again').click();
    await reads(ticket(page, 3).locator('.output'), 'red plain');
    expect((await gateway.ticket(3, { session: 'live', wait: 0 })).cwd).toBe(gateway.folder);
    await button(ticket(page, 3), 'Cancel').click();
    await reads(ticket(page, 3).locator('.facts'), 'cancelled');

    await button(page, 'Message').click();
    await enter(page.getByLabel('Message for the model'), 'Try again');
    await reads(page.getByLabel('Message from the owner'), /Try again.*next reply/);
    expect((await model.call('/shell', { session: 'live', cmd: 'true' })).owner_message).toBe('Try again');
    await reads(page.getByLabel('Message from the owner'), 'delivered to HASH');
  });

  test('earlier tickets and output can be loaded and searched, and a cleared session starts empty', async () => {
    const busy = inSession(model, 'busy');
    await busy.shell('echo needle | tr a-z A-Z | rev');
    for (let count = 2; count <= 32; count++) await busy.shell(`echo ${count}`);
    await busy.shell('seq 5000');
    const page = await open({ session: 'busy' });
    const count = () => expect.poll(() => page.locator('.ticket').count());
    await button(page, 'Earlier tickets').waitFor();
    while ((await ticket(page, 1).count()) === 0) {
      const before = await page.locator('.ticket').count();
      await button(page, 'Earlier tickets').click();
      await count().toBeGreaterThan(before);
    }
    await count().toBe(33);
    await ticket(page, 33).getByText('Show earlier output').click();
    const numbers = Array.from({ length: 5000 }, (_, index) => `${index + 1}\n`).join('');
    await expect.poll(async () => (await ticket(page, 33).locator('.output').textContent()) === numbers).toBe(true);

    await page.getByLabel('Search commands and output').fill('eldeen');
    await reads(page.locator('.ticket .output'), /^ELDEEN\n$/);
    await page.getByLabel('Search commands and output').fill('');
    await count().toBe(33);
    await model.call('/session', { name: 'busy', clear: true });
    await count().toBe(0);
    await busy.shell('echo anew');
    await reads(page.locator('.ticket .output'), /^anew\n$/);
  });

  test('markup in a role, a summary, a command and its output stays text', async () => {
    const markup = '<img src=x onerror=alert(1)><b id=injected>';
    await make('hostile', undefined, { role: markup, summary: markup });
    await model.call('/shell', {
      session: 'hostile',
      cmd: `printf '\\033[1m${markup}\\033]8;;javascript:alert(1)\\alink'`,
    });
    const page = await open({ session: 'hostile' });
    for (const part of ['.tree .role', '.tree .summary', 'main .role', 'main .summary', '.command', '.output'])
      await reads(page.locator(part), markup);
    await show(page, { session: markup });
    await reads(page.locator('h1'), 'No such session');
    await show(page, { session: 'hostile', terminal: markup });
    await reads(page.locator('main'), 'no terminal of that name');
    await show(page, { session: 'hostile' });
    await reads(page.locator('.output'), `${markup}link`);
    expect(await page.locator('#injected, img[src=x], a[href^=javascript]').count()).toBe(0);
  });

  test('the owner sees exactly what waits, and approves or denies it', async () => {
    const key = asker('asking');
    const page = await open({ session: 'asking' });
    await key.shell('touch approved #\u202e\u200b', { wait: 0 });
    const card = page.getByLabel('Approval of ticket 1 in asking');
    await reads(card.locator('pre'), 'touch approved #\\u{202e}\\u{200b}');
    for (const fact of [key.name, gateway.folder, "the gateway's machine", 'leaves a mark']) await reads(card, fact);
    await expect.poll(() => page.title()).toMatch(/^\(1\) Waiting/);
    await button(card, 'Approve').click();
    await reads(ticket(page, 1), 'exit 0');

    await key.shell('touch denied', { wait: 0 });
    await page.getByLabel('Reason for denying').fill('Not today');
    await button(page, 'Deny').click();
    await reads(ticket(page, 2), 'denied');
    expect(JSON.stringify(await key.ticket(2, { wait: 60 }))).toContain('Not today');
    expect([readIn(gateway, 'approved'), readIn(gateway, 'denied')]).toEqual(['', undefined]);
    await expect.poll(() => page.title()).toBe('asking · Shellgate');
  });

  test('a new key comes with a prompt that works, until the key is revoked', async () => {
    const page = await open({ page: 'keys' }, { permissions: ['clipboard-read', 'clipboard-write'] });
    await page.getByLabel('Name').fill('bot');
    await enter(page.getByLabel('Expires'), 'soon');
    await reads(page.getByRole('alert'), 'No key was made');
    await page.getByLabel('Expires').fill('1h');
    await enter(page.locator('input[name=sessions]'), 'bot-*');
    await button(page, 'Copy prompt').click();
    await button(page, 'Copied').waitFor();
    const prompt = await page.evaluate(() => navigator.clipboard.readText());
    const [, manual, secret, session] = /Fetch (\S+) .* key is (\w+), .* session is (\S+)\. /.exec(prompt);
    expect((await fetch(manual)).status).toBe(200);
    const bot = inSession(holderOf(gateway, secret), session);
    expect(await bot.shell('echo hi')).toMatchObject({ exit_code: 0 });
    await confirm(page, 'Revoke', 'bot');
    await page.getByText('sessions bot-*').waitFor({ state: 'detached' });
    expect((await bot.shell('echo hi')).error.code).toBe('unauthorized');
  });

  test('a viewer gets a read-only console of its own sessions, which ends with its key', async () => {
    await model.call('/shell', { session: 'v-1', cmd: 'echo shown' });
    await terminalIn(gateway, 'v-1').start('echo ready; cat', { wait: 0 });
    const key = makeKey(gateway, { role: 'viewer', sessions: ['v-*'] });
    const page = await open({ session: 'v-1' }, { key: key.secret });
    await reads(page.locator('.output'), 'shown');
    await tree(page, '').toEqual([expect.stringMatching(/^v-1,/)]);
    expect(await page.locator('main button, .composer, a[href*=keys]').count()).toBe(0);
    await page.getByRole('link', { name: 'main', exact: true }).click();
    await screenShows(page, 'ready');
    expect(await page.locator('main button').count()).toBe(0);
    key.revoke();
    await button(page, 'Sign in').waitFor();
  });

  test('no page is wider than a phone', async () => {
    const [session, long] = [`phone-${'w'.repeat(50)}`, 'W'.repeat(150)];
    const key = asker(session);
    await make(session, undefined, { summary: long, role: long.slice(0, 40) });
    await key.shell(`echo ${long}`);
    await terminalIn(gateway, session).start(`echo ${long}; cat`, { wait: 0 });
    await key.shell(`touch ${long}`, { wait: 0 });
    const page = await open(undefined, { viewport: { width: 360, height: 740 }, hasTouch: true });
    const overflow = () =>
      Math.max(
        ...[...document.querySelectorAll('html, main, .page, .timeline, .approvals, [role=tree]')].map(
          (each) => each.scrollWidth - each.clientWidth,
        ),
      );
    for (const [route, part] of [
      [{}, '[role=tree]'],
      [{ session }, '.output'],
      [{ session, terminal: 'main' }, '.xterm-rows'],
      [{ page: 'waiting' }, '.page .approval'],
      [{ page: 'keys' }, '.keys li'],
    ]) {
      await show(page, route);
      await page.locator(part).first().waitFor();
      expect.soft(await page.evaluate(overflow), part).toBe(0);
    }
    await key.call('/cancel', { ticket: 2 });
  });

  test('after a restart the page reconnects by itself, with its tree and its timeline', async () => {
    await make('r-top');
    await make('r-under', 'r-top');
    await model.call('/shell', { session: 'r-under', cmd: 'echo before' });
    const page = await open({ session: 'r-under' });
    await reads(page.locator('.output'), 'before');
    await gateway.stop();
    await reads(page.getByRole('status'), 'Reconnecting');
    await gateway.start({ PORT: new URL(gateway.url).port });
    await page.getByText('Reconnecting').waitFor({ state: 'detached' });
    await model.call('/shell', { session: 'r-under', cmd: 'echo after' });
    await reads(page.locator('.output'), 'before\n\nafter');
    await tree(page, 'r-').toEqual(['r-top, idle', ' r-under, idle']);
  });
});
