import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { holderOf, inSession, makeKey, ownPath } from '../support/access.js';
import { show } from '../support/console.js';
import { makeGate, readIn, sharedGateway, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';
import { button, confirm, enter, reads, sharedBrowser, ticket } from './browser.js';

const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true };

describe.skipIf(lacks('chromium'))('changes and undo in a browser', () => {
  const gateway = sharedGateway();
  const open = sharedBrowser(gateway);
  const dialog = (page) => page.getByRole('dialog');
  const texts = (locator) => expect.poll(() => locator.allTextContents());

  /** A session whose workspace has the file `a`, after these commands. */
  async function project(name, ...commands) {
    const folder = join(gateway.folder, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'a'), 'one\n');
    await holderOf(gateway).call('/session', { name, cwd: folder, workspace: folder });
    const model = inSession(holderOf(gateway), name);
    for (const command of commands) await model.shell(command);
    return Object.assign(model, { read: (file) => readIn(gateway, `${name}/${file}`) });
  }

  test('a ticket lists its files as it ends, and their diff has signs and stays text', async () => {
    const model = await project('listed', `printf -- '-- a/b\\nkept\\n' >a`);
    const page = await open({ session: 'listed' });
    const markup = '<img src=x id=injected>';
    await model.shell(`printf '++ b/c\\nkept\\n' >a; echo '${markup}' >$'${markup}\\n\\u202e'`);
    const card = ticket(page, 2);
    await texts(card.locator('.file')).toEqual([`added ${markup}\\u{a}\\u{202e}`, 'modified a']);
    await button(card, 'modified a').click();
    await texts(card.locator('.diff-line')).toEqual(['1−-- a/b', '1+++ b/c', '2kept']);
    await button(card, 'modified a').click();
    await button(card, 'Diff').click();
    await texts(card.locator('.diff h3')).toEqual([`${markup}\\u{a}\\u{202e}`, 'a']);
    await texts(card.locator('ins')).toEqual([markup, '++ b/c']);
    expect(await page.locator('#injected').count()).toBe(0);
  });

  test('a new ticket does not scroll away the diff that is being read', async () => {
    const model = await project('reading', 'seq 200 >a');
    const page = await open({ session: 'reading' }, PHONE);
    await button(page, 'Diff').tap();
    await page.locator('del').waitFor();
    await model.shell('true');
    await ticket(page, 2).waitFor();
    expect(await page.locator('.timeline').evaluate((list) => list.scrollTop)).toBe(0);
  });

  test('an undo is previewed first, and a double tap or a lost reply acts once', async () => {
    const model = await project('once', 'echo two >a; echo b >b');
    const page = await open({ session: 'once' }, PHONE);
    const ids = [];
    await page.route('**/api/undo', async (route) => {
      const { dry_run, id } = route.request().postDataJSON();
      if (dry_run || ids.push(id) > 1) return route.continue();
      await route.fetch();
      await route.abort();
    });
    await button(ticket(page, 1), 'Undo…').tap();
    await texts(dialog(page).locator('.file')).toEqual(['revert a', 'delete b']);
    expect(model.read('a')).toBe('two\n');
    await button(dialog(page), 'Undo 2 files').dblclick();
    await reads(dialog(page), 'No answer came');
    await button(dialog(page), 'Try again').tap();
    await reads(dialog(page), 'Put back 2 files. This is ticket 2');
    expect(ids[0]).toMatch(/^console-/);
    expect(new Set(ids).size).toBe(1);
    expect([model.read('a'), model.read('b')]).toEqual(['one\n', undefined]);
    await button(dialog(page), 'Close').tap();
    await button(ticket(page, 2), 'Undo…').waitFor();
    expect(await button(ticket(page, 2), 'Run again').count()).toBe(0);
    expect((await model.shell('true')).ticket).toBe(3);
  });

  test('a conflict is said plainly, and a preview that no longer holds is shown anew', async () => {
    const model = await project('conflict', 'echo two >a', 'echo three >a');
    const page = await open({ session: 'conflict' });
    await button(ticket(page, 1), 'Undo…').click();
    await reads(
      dialog(page).getByRole('alert'),
      /in the way, in "a"\. No file was touched\. Undo the later tickets too,/,
    );
    await button(dialog(page), 'This and all later').click();
    await button(dialog(page), 'Undo 1 file').waitFor();
    await model.shell('echo b >b');
    await button(dialog(page), 'Undo 1 file').click();
    await reads(dialog(page).getByRole('alert'), 'changed since the preview');
    expect([model.read('a'), model.read('b')]).toEqual(['three\n', 'b\n']);
    await button(dialog(page), 'Undo 2 files').click();
    await reads(dialog(page), 'Put back 2 files');
    expect([model.read('a'), model.read('b')]).toEqual(['one\n', undefined]);
  });

  test('the files that are in the way can be skipped', async () => {
    const model = await project('skipped', 'echo two >a; echo >new', 'echo three >a');
    const page = await open({ session: 'skipped' });
    await button(ticket(page, 1), 'Undo…').click();
    await button(dialog(page), 'Skip those files…').click();
    await reads(dialog(page), 'later changes are in the way: "a"');
    await button(dialog(page), 'Undo 1 file').click();
    await reads(dialog(page), 'Put back 1 file');
    expect([model.read('a'), model.read('new')]).toEqual(['three\n', undefined]);
  });

  test("the Changes tab follows the session's net changes, and undoes one file or all", async () => {
    const model = await project('net', 'echo two >a; touch brief', 'rm brief');
    const page = await open({ session: 'net' });
    await page.getByRole('link', { name: 'Changes' }).click();
    const files = () => texts(page.locator('.changes-page .changed-files .file'));
    await files().toEqual(['modified a']);
    await reads(page.locator('.changes-page'), 'Not covered: files that git ignores');
    await model.shell('echo b >b');
    await files().toEqual(['modified a', 'added b']);
    await button(page, 'modified a').click();
    await button(page, 'Undo this file…').click();
    await button(dialog(page), 'Undo 1 file').click();
    await files().toEqual(['added b']);
    await button(dialog(page), 'Close').click();
    await button(page, 'Undo all…').click();
    await button(dialog(page), 'Undo 1 file').click();
    await reads(page.locator('.changes-page'), 'No files differ');
    expect([model.read('a'), model.read('b')]).toEqual(['one\n', undefined]);
  });

  test('the owner sets a workspace where there is none, and turns it off', async () => {
    const model = inSession(holderOf(gateway), 'none');
    await model.shell('mkdir none; cd none');
    const page = await open({ session: 'none', page: 'changes' });
    const tab = page.locator('.changes-page');
    await reads(tab, /No folder is tracked.*Ticket 1 ran while no folder was tracked/);
    expect(await tab.textContent()).not.toMatch(/workspace|\/session/);
    await enter(page.getByLabel('Folder to track'), '/');
    await reads(page.getByRole('alert'), /^That folder cannot be used.*home folder/);
    await enter(page.getByLabel('Folder to track'), join(gateway.folder, 'none'));
    await reads(tab, /Tracking .*none/);
    await model.shell('touch new');
    await button(page, 'added new').waitFor();
    await button(page, 'Change').click();
    await confirm(page, 'Turn off');
    await reads(tab, 'No folder is tracked');
    expect(await model.shell('touch other')).not.toHaveProperty('changes');
  });

  test('an uncertain list is said on the ticket and in the preview', async () => {
    const model = await project('unsure');
    const gate = makeGate(gateway);
    await model.shell(`echo started; ${gate.wait}`, { until: 'started', wait: 30 });
    await model.shell('echo two >a');
    await gate.open();
    await model.ticket(1, { wait: 30 });
    const page = await open({ session: 'unsure' });
    await reads(ticket(page, 2).locator('.warning'), 'The list may be wrong, because other work ran');
    await button(ticket(page, 2), 'Undo…').click();
    await reads(dialog(page).locator('.warning'), 'could take back other work too');
  });

  test('a ticket whose checkpoint failed says so, and offers no undo', async () => {
    const broken = await startGateway();
    const folder = join(broken.folder, 'project');
    mkdirSync(folder);
    // A file has the place of the folder for checkpoints, so none can be stored.
    rmSync(ownPath(broken, 'checkpoints'), { recursive: true, force: true });
    writeFileSync(ownPath(broken, 'checkpoints'), '');
    await holderOf(broken).call('/session', { name: 's', cwd: folder, workspace: folder });
    expect((await holderOf(broken).call('/shell', { cmd: 'touch new' })).changes).toBe(null);
    const page = await open({ session: 's' }, { url: broken.url });
    await reads(ticket(page, 1).locator('.warning'), /^What it changed is not known and cannot be undone, because/);
    expect(await button(page, 'Undo…').count()).toBe(0);
    await page.getByRole('link', { name: 'Changes' }).click();
    await reads(page.locator('.changes-page'), /what ticket 1 changed is not known.*No known changes/);
  });

  test('a viewer sees names, and no content and no undo', async () => {
    await project('viewed', 'echo two >a');
    const page = await open({ session: 'viewed' }, { key: makeKey(gateway, { role: 'viewer' }).secret });
    for (const [route, part] of [
      [{}, '.ticket .file'],
      [{ page: 'changes' }, '.changes-page .file'],
    ]) {
      await show(page, { session: 'viewed', ...route });
      await texts(page.locator(part)).toEqual(['modified a']);
      expect(await page.locator('main button, .diff, .tracked-folder input').count()).toBe(0);
    }
  });

  test('long names and lines fit a phone', async () => {
    const long = 'W'.repeat(200);
    await project('narrow', `echo ${long} >${long}`);
    const page = await open({ session: 'narrow' }, PHONE);
    const overflow = () =>
      Math.max(
        ...[...document.querySelectorAll('html, .timeline, .changes-page, dialog, .undo-body, .diff-line')].map(
          (each) => each.scrollWidth - each.clientWidth,
        ),
      );
    for (const [press, part] of [
      [button(page, 'Diff'), '.ticket ins'],
      [page.getByRole('link', { name: 'Changes' }), '.changes-page .file'],
      [page.locator('.changes-page .file'), '.changes-page ins'],
      [button(page, 'Undo this file…'), 'dialog del'],
    ]) {
      await press.tap();
      await page.locator(part).waitFor();
      expect.soft(await page.evaluate(overflow), part).toBe(0);
    }
  });
});
