import { describe, expect, test } from 'vitest';
import { groupRoute } from '../../src/work/notices/group-route.ts';
import { button, enter, reads, sharedBrowser, ticket } from '../console/browser.js';
import { inSession, makeKey, sandboxedKey } from '../support/access.js';
import { show } from '../support/console.js';
import { sharedGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const PHONE = { viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true };

describe.skipIf(lacks('chromium'))('on a phone', () => {
  const gateway = sharedGateway({ POLICY: 'strict' });
  const open = sharedBrowser(gateway);

  test("a link opens that question alone, and a choice's button answers it", async () => {
    const key = inSession(makeKey(gateway));
    await key.call('/ask', { question: 'Other?', wait: 0 });
    await key.call('/ask', { question: '<b>Which</b>?', choices: ['<i>this</i>', 'W'.repeat(200)], wait: 0 });
    const page = await open({ session: key.session, ticket: 2 }, PHONE);
    await reads(page.locator('.said'), /^<b>Which<\/b>\?$/);
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBe(375);
    await button(page, '<i>this</i>').tap();
    expect((await key.ticket(2, { wait: 60 })).output).toBe('<i>this</i>\n');
    await reads(ticket(page, 2), 'Answer: <i>this</i>');
    await page.getByRole('link', { name: '1 waiting' }).tap();
    await enter(page.getByLabel('Your answer'), 'In my own words');
    expect((await key.ticket(1, { wait: 60 })).output).toBe('In my own words\n');
  });

  test('a link opens a message that many tickets have followed', async () => {
    const key = inSession(makeKey(gateway));
    await key.call('/tell', { text: 'The build is green.' });
    for (let count = 0; count < 35; count++) await key.shell('true');
    const page = await open({ session: key.session, ticket: 1 }, PHONE);
    await reads(ticket(page, 1), new RegExp(`A message from ${key.name}.*The build is green`));
    await show(page, { session: key.session, ticket: 99 });
    await reads(page.locator('main'), 'There is no ticket 99');
  });

  test("a group's link leads to its message too, whose page takes a reply", async () => {
    const key = inSession(makeKey(gateway));
    await key.call('/tell', { text: 'Done.' });
    const items = [
      { event: 'approval', session: 'other', ticket: 1 },
      { event: 'message', session: key.session, ticket: 1 },
    ];
    const page = await open(Object.fromEntries(groupRoute({ items, omitted: 0 })), PHONE);
    await page.getByRole('link', { name: `A message in ${key.session} (ticket 1)` }).tap();
    await page.getByLabel('Reply to the model').fill('Thanks');
    await button(page, 'Send').tap();
    await reads(page.getByLabel('Message from the owner'), 'Thanks');
    expect(JSON.stringify((await key.shell('true')).owner_message)).toContain('Thanks');
  });

  test.skipIf(lacks('bubblewrap'))("a ticket's page names its sandbox, and counts the others that wait", async () => {
    const key = sandboxedKey(gateway);
    for (const mode of [600, 640, 644]) await key.shell(`chmod ${mode} missing`);
    const page = await open({ session: key.session, ticket: 3 }, PHONE);
    await reads(page.locator('main'), /a sandbox on the gateway's machine.*2 others are still waiting/);
    await button(page, 'Deny').tap();
    await ticket(page, 3).waitFor();
    await page.getByRole('link', { name: '2 others are still waiting' }).tap();
    await reads(page.locator('h1'), 'Waiting for a person');
  });

  test('the owner allows a rule for a while, sees it, and ends it', async () => {
    const key = inSession(makeKey(gateway));
    await key.shell('chmod 600 missing');
    const page = await open({ session: key.session, ticket: 1 }, PHONE);
    await button(page, 'Run, and allow this rule').tap();
    expect((await key.ticket(1, { wait: 60 })).status).toBe('done');
    expect((await key.shell('chmod 644 missing')).status).toBe('done');
    await page.getByRole('link', { name: 'Keys' }).tap();
    const end = button(page, `End strict: permissions for ${key.name}`);
    await end.tap();
    await end.waitFor({ state: 'detached' });
    expect((await key.shell('chmod 640 missing')).status).toBe('awaiting_approval');
  });
});
