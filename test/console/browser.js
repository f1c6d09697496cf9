import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchBrowser, openConsole, show } from '../support/console.js';

/** One browser for a file or a suite. Gives the function that opens a console, which must end without problems. */
export function sharedBrowser(gateway) {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());
  return async (route, { key = gateway.env.HASH, url = gateway.url, ...options } = {}) => {
    const page = await openConsole(browser, url, key, options);
    onTestFinished(async () => {
      await page.context().close();
      expect(page.problems).toEqual([]);
    });
    if (route) await show(page, route);
    return page;
  };
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const ticket = (page, number) => page.getByRole('article', { name: `Ticket ${number}`, exact: true });

export const reads = (locator, text) =>
  expect.poll(async () => (await locator.allTextContents()).join('\n').replaceAll('\u00a0', ' ')).toMatch(text);

export const screenShows = (page, text) => reads(page.locator('.xterm-rows'), text);

export async function confirm(within, label, about = '') {
  await button(within, `${label} ${about}`.trim()).click();
  await button(within, `${label}: sure? ${about}`.trim()).click();
}

export async function enter(field, text) {
  await field.fill(text);
  await field.press('Enter');
}

export async function type(page, line) {
  await page.locator('.xterm-helper-textarea').focus();
  await page.keyboard.type(`${line}\n`);
}

export async function downloaded(page, number) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    ticket(page, number).getByText('Download').click(),
  ]);
  return Buffer.concat(await (await download.createReadStream()).toArray()).toString();
}

export const PHONE = { viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true };

/** As a slow hand does it: the second half comes only after `between`, wherever the pointer then is. */
export async function doubleClick(locator, between = () => {}) {
  const { mouse } = locator.page();
  await locator.click();
  await between();
  await mouse.down({ clickCount: 2 });
  await mouse.up({ clickCount: 2 });
}

/** The next such request reaches the gateway, and its reply is lost. */
export const loseReply = (page, operation) =>
  page.route(`**/api/${operation}`, (route) => route.fetch().then(() => route.abort()), { times: 1 });
