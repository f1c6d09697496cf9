import { networkInterfaces } from 'node:os';
import { firefox } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { button, confirm, enter, reads, screenShows, ticket, type } from '../console/browser.js';
import { askerIn } from '../notices/receiver.js';
import { tracked } from '../support/changes.js';
import { openConsole, show } from '../support/console.js';
import { startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

test('in Firefox the owner signs in, runs, searches, undoes, approves, types into a terminal and signs out', async () => {
  // Firefox calls its maker's servers, so `npm run test:firefox` leaves it no way out.
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  const gateway = await startGateway();
  const executablePath = process.env.FIREFOX ?? '/usr/bin/firefox-esr';
  const browser = await firefox.launch({ channel: 'moz-firefox', executablePath });
  onTestFinished(() => browser.close());
  const page = await openConsole(browser, gateway.url, KEY);
  const model = await tracked(gateway, { file: 'before\n' });
  await page.getByRole('treeitem', { name: model.session }).getByRole('link').click();

  await enter(page.getByLabel('Command', { exact: true }), 'echo after | tee file');
  await reads(ticket(page, 1), /exit 0.*after.*modified/s);
  await model.shell('echo other');
  await page.getByLabel('Search commands and output').fill('after');
  await ticket(page, 2).waitFor({ state: 'detached' });
  await page.getByLabel('Search commands and output').fill('');
  await ticket(page, 2).waitFor();
  await button(ticket(page, 1), 'Undo…').click();
  await page.getByRole('dialog').locator('.danger, .primary').click();
  await expect.poll(() => model.read('file')).toBe('before\n');
  await page.keyboard.press('Escape');

  const key = askerIn(gateway, model.session);
  const asked = await key.ask();
  await button(page, 'Approve').click();
  await reads(ticket(page, asked.ticket), 'exit 0');

  await button(page, '+ Terminal').click();
  await screenShows(page, /[$#] /);
  await type(page, 'echo $((6 * 7))');
  await screenShows(page, '42');

  await show(page, { page: 'keys' });
  await confirm(page, 'Revoke', key.name);
  await page.getByText(key.name).waitFor({ state: 'detached' });
  await button(page, 'Sign out').click();
  await button(page, 'Sign in').waitFor();
  expect(page.problems).toEqual([]);
});
