import { describe, expect, test } from 'vitest';
import { button, reads, sharedBrowser } from '../console/browser.js';
import { makeKey } from '../support/access.js';
import { sharedGateway, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';
import { askerIn, startReceiver, TOKEN } from './receiver.js';

describe.skipIf(lacks('chromium'))('the Notices page', () => {
  const gateway = sharedGateway();
  const open = sharedBrowser(gateway);
  const link = (page, name) => page.getByRole('link', { name, exact: true });

  test('tells the owner how to set notices up, and is not there for another key', async () => {
    const page = await open();
    await link(page, 'Notices').click();
    await reads(page.locator('main'), /Notices are off.*NOTIFY_URL=https:\/\/ntfy.sh\/shellgate-\d+/s);
    const other = await open({ page: 'notices' }, { key: makeKey(gateway).secret });
    await reads(other.locator('main'), 'No sessions');
    expect(await link(other, 'Notices').count()).toBe(0);
  });

  test('on a phone, the top bar leads to a failure, and a test that arrives clears it', async () => {
    const receiver = await startReceiver(503);
    const own = await startGateway({ NOTIFY_URL: receiver.url });
    const page = await open(undefined, { url: own.url, viewport: { width: 360, height: 700 }, hasTouch: true });
    await askerIn(own, 'w'.repeat(100)).ask();
    await link(page, 'Notices failing').click();
    await reads(page.getByRole('list', { name: 'Pending' }), 'A command awaits approval in www');
    await reads(page.getByRole('list', { name: 'Recent failures' }), '503 Service Unavailable');
    await button(page, 'Send a test notice').click();
    await reads(page.getByRole('alert'), 'The test notice failed');
    const overflows = (element) => element.scrollWidth > element.clientWidth;
    for (const part of ['main', '.top-bar', '.top-bar .status'])
      expect(await page.locator(part).evaluate(overflows)).toBe(false);

    receiver.answer = 200;
    await button(page, 'Send a test notice').click();
    await reads(page.locator('main'), 'The test notice was delivered');
    await link(page, 'Notices').waitFor();
    await expect.poll(() => page.getByRole('list', { name: 'Pending' }).count()).toBe(0);
    expect(await page.content()).not.toContain(TOKEN);
  });
});
