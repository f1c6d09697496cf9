import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { holderOf, inSession, sleeper } from '../support/access.js';
import { tracked } from '../support/changes.js';
import { show } from '../support/console.js';
import { makeGate, sharedGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';
import { button, enter, PHONE, reads, sharedBrowser, ticket } from './browser.js';

describe.skipIf(lacks('chromium'))('reading in the console', () => {
  const gateway = sharedGateway();
  const open = sharedBrowser(gateway);
  const newModel = () => inSession(holderOf(gateway));
  const search = (page, text) => page.getByLabel('Search commands and output').fill(text);
  const isInView = (locator) =>
    locator.evaluate((element) => {
      const { x, y, height } = element.getBoundingClientRect();
      return element.contains(document.elementFromPoint(x + 40, y + height / 2));
    });

  test('a search stays live, shows a hit deep in a long line, and says when it has failed', async () => {
    const model = newModel();
    await model.shell(`printf '%030000d%s%030000d\\n' 0 NEE''DLE 0`);
    await model.shell('echo other');
    await model.shell(`${sleeper()} # needle`, { wait: 0 });
    const page = await open({ session: model.session });
    await search(page, 'needle');
    await reads(page.locator('.output'), /^…0+NEEDLE0+…\n$/);
    await button(ticket(page, 3), 'Cancel').click();
    await reads(ticket(page, 3).locator('.badge'), 'cancelled');
    await model.shell('echo needle');
    await reads(page.locator('.ticket .number'), /^1\n3\n4$/);
    await button(ticket(page, 4), 'Run again').click();
    await reads(ticket(page, 5), 'exit 0');

    await page.route('**/api/timeline', (route) => route.abort());
    await search(page, 'other');
    await reads(page.locator('.timeline'), /^The search failed\. The gateway cannot be reached\.$/);
    await search(page, '');
    await ticket(page, 2).waitFor();
    expect(await page.getByRole('alert').count()).toBe(0);
  });

  test('the reader keeps their place in running output, and when earlier tickets come', async () => {
    const model = newModel();
    for (let count = 1; count <= 34; count++) await model.shell(`echo ${count}`);
    const gate = makeGate(gateway);
    await model.shell(`seq 1000; ${gate.wait}; seq 1001 9000`, { wait: 0 });
    const page = await open({ session: model.session });
    const output = ticket(page, 35).locator('.output');
    await reads(output, /\n1000\n$/);
    await output.evaluate(
      (element) =>
        new Promise((resolve) => {
          element.addEventListener('scroll', resolve, { once: true });
          element.scrollTo(0, 500);
        }),
    );
    await gate.open();
    await reads(ticket(page, 35).locator('.badge'), 'exit 0');
    await reads(output, /^1\n.*\n1000\n$/s);
    expect(await output.evaluate(({ scrollTop }) => scrollTop)).toBe(500);
    await button(page, 'Show the newest output').click();
    await reads(output, /\n9000\n$/);

    await button(page, 'Earlier tickets').scrollIntoViewIfNeeded();
    const oldest = ticket(page, await page.locator('.ticket .number').first().textContent());
    const { y } = await oldest.boundingBox();
    await button(page, 'Earlier tickets').click();
    await ticket(page, 4).waitFor();
    expect((await oldest.boundingBox()).y).toBeCloseTo(y, -1);
  });

  test('Enter in the filter prefers the exact name, and the open session is shown far down the tree', async () => {
    for (const name of ['a-zed', 'zed', ...Array.from({ length: 130 }, (_, index) => `many-${index}`)])
      mkdirSync(join(gateway.sessions, name), { recursive: true });
    const page = await open({ session: 'many-125' });
    await expect.poll(() => isInView(page.getByRole('treeitem', { selected: true }))).toBe(true);
    await enter(page.getByLabel('Filter sessions'), 'zed');
    await reads(page.locator('h1'), /^zed$/);
  });

  test('on a phone the box grows with a line that wraps, and shrinks again', async () => {
    const model = newModel();
    await model.shell('true');
    const page = await open({ session: model.session }, PHONE);
    const box = page.getByLabel('Command', { exact: true });
    const { height } = await box.boundingBox();
    await box.fill(`echo ${'word '.repeat(12)}`);
    await expect.poll(() => box.evaluate((field) => field.scrollHeight - field.clientHeight)).toBe(0);
    expect((await box.boundingBox()).height).toBeGreaterThan(height);
    await box.press('Enter');
    await expect.poll(async () => (await box.boundingBox()).height).toBe(height);
  });

  test("on a phone a long status can be read whole, an undo's buttons fit, and a form's error comes into view", async () => {
    const model = await tracked(gateway);
    const status = `Waiting for the build, ${'and still waiting, '.repeat(4)}to end`;
    await model.call('/session', { name: model.session, status });
    for (const word of ['one', 'two']) await model.shell(`echo ${word} >file`);
    const page = await open({ session: model.session }, PHONE);
    const overflows = (locator) => locator.evaluate((element) => element.scrollWidth > element.clientWidth);
    expect(await overflows(page.locator('main').getByText(status))).toBe(false);
    await button(ticket(page, 1), 'Undo…').tap();
    expect(await overflows(button(page, 'Skip those files…'))).toBe(false);
    await show(page, { page: 'keys' });
    await page.locator('input[name=sandbox]').fill(join(gateway.folder, 'absent'));
    await enter(page.getByLabel('Name', { exact: true }), 'bot');
    await expect.poll(() => isInView(page.getByRole('alert'))).toBe(true);
  });

  test('a link that goes silent is noticed and replaced, and one that is only quiet is kept', async () => {
    const model = newModel();
    await model.shell('true');
    const page = await open();
    const link = { silent: false, opened: 0, heartbeats: 0 };
    await page.clock.install();
    await page.routeWebSocket(/feed/, (socket) => {
      link.opened++;
      socket.connectToServer().onMessage((text) => {
        if (!link.silent) socket.send(text);
        if (text.includes('heartbeat')) link.heartbeats++;
      });
    });
    await show(page, { session: model.session });
    await page.reload();
    await ticket(page, 1).waitFor();
    for (const beat of [1, 2, 3]) {
      await page.clock.fastForward(10_000);
      await expect.poll(() => link.heartbeats).toBeGreaterThanOrEqual(beat);
      await model.shell('true');
      await reads(ticket(page, 1 + beat), 'exit 0');
    }
    expect(link.opened).toBe(1);

    link.silent = true;
    await model.shell('echo missed');
    for (const _ of [1, 2]) await page.clock.fastForward(10_000);
    await reads(page.getByRole('status'), 'Reconnecting');
    link.silent = false;
    for (const _ of [1, 2]) await page.clock.fastForward(10_000);
    await reads(ticket(page, 5), 'missed');
  });
});
