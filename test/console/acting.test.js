import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { askerIn } from '../notices/receiver.js';
import { cli, holderOf, inSession, sandboxedKey, sharedSandboxGateway, sleeper } from '../support/access.js';
import { show } from '../support/console.js';
import { readIn } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { serveOutside } from '../support/registry.js';
import { lacks } from '../support/tools.js';
import {
  button,
  confirm,
  doubleClick,
  downloaded,
  enter,
  loseReply,
  PHONE,
  reads,
  sharedBrowser,
  ticket,
} from './browser.js';
import { post, signIn } from './client.js';

describe.skipIf(lacks('chromium'))('acting in the console', () => {
  const gateway = sharedSandboxGateway();
  const open = sharedBrowser(gateway);
  const newModel = () => inSession(holderOf(gateway));
  const box = (page) => page.getByLabel('Command', { exact: true });
  const inputs = async (model) => (await model.call('/history')).tickets.map(({ input }) => input);

  test('a double click confirms nothing, runs a command again once, and denies one command', async () => {
    const key = askerIn(gateway);
    await key.shell('true');
    const page = await open({ session: key.session });
    await doubleClick(button(ticket(page, 1), 'Run again'), () => reads(ticket(page, 2), 'exit 0'));
    await enter(box(page), sleeper());
    await reads(ticket(page, 3).locator('.command'), 'sleep');
    await button(page, 'Stop').dblclick();
    await button(page, 'Stop: sure?').waitFor();

    for (const name of ['one', 'two']) await key.ask(`touch ${name}`);
    await show(page, { page: 'waiting' });
    await reads(page.locator('.approval pre'), 'touch one\ntouch two');
    await doubleClick(button(page, 'Deny').first(), async () => {
      await reads(page.locator('.approval pre'), /^touch two$/);
      await expect.poll(() => button(page, 'Deny').isEnabled()).toBe(true);
    });
    await show(page, { page: 'keys' });
    await button(page, `Revoke ${key.name}`).dblclick();
    await button(page, `Revoke: sure? ${key.name}`).waitFor();
    const { tickets } = await key.call('/history');
    expect(tickets.map(({ status }) => status)).toEqual(['done', 'done', 'running', 'denied', 'awaiting_approval']);
    await key.call('/session/stop', { name: key.session });
  });

  test('a command or a message whose reply is lost acts once, and can then be sent anew', async () => {
    const model = newModel();
    await model.shell('true');
    const page = await open({ session: model.session });
    await loseReply(page, 'shell');
    await enter(box(page), 'echo once');
    await reads(page.getByRole('alert'), 'No answer came');
    await box(page).press('Enter');
    await expect.poll(() => box(page).inputValue()).toBe('');
    expect(await inputs(model)).toEqual(['true', 'echo once']);
    await enter(box(page), 'echo once');
    await reads(ticket(page, 3), 'exit 0');

    await loseReply(page, 'message');
    await button(page, 'Message').click();
    await enter(page.getByLabel('Message for the model'), 'Hello');
    await reads(page.getByRole('alert'), 'No answer came');
    await button(page, 'Send').click();
    await expect.poll(() => page.getByLabel('Message for the model').inputValue()).toBe('');
    expect((await model.ticket(1)).owner_message).toBe('Hello');
  });

  test("a repeat keeps its ticket's directory and timeout, and gives back the draft that it displaced", async () => {
    const model = newModel();
    const cwd = join(gateway.folder, 'elsewhere');
    mkdirSync(cwd);
    await model.shell('cat; pwd', { cwd, stdin: 'given' });
    await model.shell(sleeper(), { timeout: 0.2 });
    const page = await open({ session: model.session });
    await box(page).fill('my draft');
    await button(ticket(page, 1), 'Edit and run').click();
    await reads(page.locator('.origin'), `Runs in ${cwd}`);
    await button(page, 'Run').click();
    await reads(ticket(page, 3).locator('.output'), cwd);
    await expect.poll(() => box(page).inputValue()).toBe('my draft');
    await button(ticket(page, 2), 'Run again').click();
    await reads(ticket(page, 4).locator('.badge'), 'timeout');
  });

  test.skipIf(lacks('bubblewrap'))("a sandbox's command is edited with a warning, and runs in its folder", async () => {
    const key = sandboxedKey(gateway);
    await key.shell('pwd');
    const page = await open({ session: key.session });
    await button(page, 'Edit and run').click();
    await reads(page.locator('.origin'), 'This runs outside it');
    await button(page, 'Run').click();
    await reads(ticket(page, 2).locator('.output'), key.directory);
  });

  test.skipIf(lacks('bubblewrap'))('on a phone, a host is denied, allowed once, and allowed for good', async () => {
    const key = sandboxedKey(gateway, { walls: { allow_net: ['ask'] } });
    await key.shell('true');
    const page = await open({ session: key.session }, PHONE);
    let outside;
    for (const choice of ['Deny', 'Allow once', 'Allow for good']) {
      outside = await serveOutside();
      const sent = await key.shell(`curl -s ${outside.url}`, { wait: 0 });
      await reads(page.locator('.approval pre'), outside.at);
      await button(page, choice).tap();
      await expect.poll(async () => (await key.ticket(sent.ticket, { wait: 1 })).status).toBe('done');
      expect(outside.requests, choice).toEqual(choice === 'Deny' ? [] : ['/']);
    }
    expect((await key.shell(`curl -s ${outside.url}`)).output).toBe('reached\n');
    await reads(page.locator('.word'), new RegExp(`A request for a host.*${outside.at}.*The owner allowed it`));
    await page.getByRole('link', { name: 'Keys' }).tap();
    await reads(page.getByLabel('Allowances'), new RegExp(`${outside.at}.*for good`));
  });

  test("signing out ends the other tabs, the drafts and any copy, for good, and nobody else's sign-in", async () => {
    const model = newModel();
    await model.shell('true');
    const page = await open({ session: model.session });
    const tab = await page.context().newPage();
    await tab.goto(page.url());
    await box(tab).fill('private');
    await box(page).fill('private');
    const [{ name, value }] = await page.context().cookies();
    const proof = await page.evaluate(() => localStorage.getItem('shellgate /console/ proof'));
    const copied = () => post(gateway, 'whoami', {}, { cookie: `${name}=${value}`, 'x-shellgate-proof': proof });
    expect((await copied()).status).toBe(200);
    await button(page, 'Sign out').click();
    for (const each of [tab, page]) await button(each, 'Sign in').waitFor();
    expect((await copied()).status).toBe(401);
    await enter(page.getByLabel('Key'), KEY);
    for (const each of [page, tab]) expect(await box(each).inputValue()).toBe('');

    const [leaving, staying] = await Promise.all([signIn(gateway), signIn(gateway)]);
    const feed = await leaving.socket('feed');
    await leaving.call('sign_out');
    expect(await feed.closed).toBe(4403);
    await gateway.restart();
    expect((await leaving.call('whoami')).error.code).toBe('unauthorized');
    expect((await staying.call('whoami')).role).toBe('owner');
  });

  test('the key form takes the words that it offers, the list keeps up, and a ticket says that its key ended', async () => {
    const page = await open({ page: 'keys' });
    await page.getByLabel('Name').fill('plain');
    await enter(page.getByLabel('Expires'), 'soon');
    await reads(page.getByRole('alert'), /^The expiry is "soon"/);
    await page.getByLabel('Expires').fill('Never');
    await page.getByRole('alert').waitFor({ state: 'detached' });
    await page.locator('input[name=sessions]').fill('all');
    await enter(page.locator('input[name=hosts]'), 'all');
    await reads(page.locator('.keys li', { hasText: 'plain' }).locator('.hint'), /^never expires · all sessions$/);

    const { stdout } = await cli(gateway, 'key', 'add', 'typed');
    const bot = inSession(holderOf(gateway, /\w{32,}/.exec(stdout)[0]));
    await bot.shell(sleeper(), { wait: 0 });
    await confirm(page, 'Revoke', 'typed');
    await show(page, { session: bot.session });
    await reads(ticket(page, 1), /cancelled.*Its key was revoked/);
  });

  test('a download does not depend on the link that the page was given, and an error is in plain words', async () => {
    const model = newModel();
    await model.shell('echo kept >kept; cat kept');
    const page = await open();
    await page.routeWebSocket(/feed/, (socket) =>
      socket.connectToServer().onMessage((text) => socket.send(text.replace(/sig=\w+/g, 'sig=0'))),
    );
    await show(page, { session: model.session });
    await page.reload();
    expect(await page.getByText('Download').getAttribute('href')).toContain('sig=0');
    expect(await downloaded(page, 1)).toBe(readIn(gateway, 'kept'));
    await show(page, { page: 'new' });
    await enter(page.getByLabel('Session name'), '../up');
    await reads(page.getByRole('alert'), /^That name cannot be used\./);
  });
});
