import { networkInterfaces } from 'node:os';
import { expect, test } from 'vitest';
import { askerIn } from '../notices/receiver.js';
import { tracked } from '../support/changes.js';
import { startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { KEYS, openInFirefox } from './firefox.js';

const button = (name) => `//button[normalize-space()='${name}']`;
const ticket = (number, text = '') => `//article[@aria-label='Ticket ${number}'][contains(., '${text}')]`;

test('in Firefox the owner signs in, runs, undoes, approves, searches, types into a terminal and signs out', async () => {
  // Firefox calls its maker's servers, so `npm run test:firefox` leaves it no way out.
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  const gateway = await startGateway();
  const page = await openInFirefox(`${gateway.url}/console`);
  const enter = async (path, text) => {
    await page.click(path);
    await page.type(text + KEYS.enter);
  };
  await enter('//input', KEY);
  const model = await tracked(gateway, { file: 'before\n' });
  await page.click(`//*[@role='treeitem']/a`);

  await enter('//textarea', 'echo after | tee file');
  await page.has(ticket(1, 'exit 0'));
  await page.click(button('Undo…'));
  await page.click(`//dialog//button[starts-with(., 'Undo')]`);
  await expect.poll(() => model.read('file')).toBe('before\n');
  await page.type(KEYS.escape);
  await page.lacks('//dialog');

  const key = askerIn(gateway, model.session);
  await key.ask();
  await page.click(button('Approve'));
  await page.has(ticket(3, 'exit 0'));
  await enter(`//input[@class='search']`, 'tee');
  await page.lacks(ticket(3));
  await page.click(ticket(1) + button('Run again'), 2);
  await page.has(ticket(4, 'exit 0'));

  await page.click(button('+ Terminal'));
  await page.has(`//*[contains(@class, 'xterm-rows')][contains(., '$') or contains(., '#')]`);
  await enter(`//*[contains(@class, 'xterm-screen')]`, 'echo x$((6 * 7))');
  await page.has(`//*[contains(@class, 'xterm-rows')][contains(., 'x42')]`);
  expect((await model.call('/history')).tickets).toHaveLength(4);

  await page.click(`//a[.='Keys']`);
  await page.click(button('Revoke'));
  await page.click(button('Revoke: sure?'));
  await page.lacks(`//strong[.='${key.name}']`);
  await page.click(button('Sign out'));
  await page.has(button('Sign in'));
  expect(page.problems).toEqual([]);
});
