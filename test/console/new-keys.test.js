import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readKey } from '../../src/access/key-files.ts';
import { makeKey, ownPath, sharedSandboxGateway } from '../support/access.js';
import { connector } from '../support/oauth.js';
import { lacks } from '../support/tools.js';
import { button, reads, sharedBrowser } from './browser.js';

const PHONE = { viewport: { width: 390, height: 844 }, isMobile: true, hasTouch: true };
const DEFAULTS = { protect: true, allow_net: ['ask'] };

describe.skipIf(lacks('chromium') || lacks('bubblewrap'))('a new key, on a phone', () => {
  const gateway = sharedSandboxGateway();
  const open = sharedBrowser(gateway);
  const sandboxOf = (name) => readKey(ownPath(gateway, 'keys'), name)?.sandbox;

  test('the consent page says whether the policy asks, and protects files and asks for hosts by default', async () => {
    const page = await open(undefined, PHONE);
    const redirect_uri = `${gateway.url}/health`;
    const { query } = await connector(gateway, { redirect_uris: [redirect_uri] });
    await page.goto(`${gateway.url}/oauth/authorize${query({ redirect_uri })}`);
    await reads(page.locator('form'), 'guard never asks you to approve a command');
    const [box, label] = await Promise.all([
      page.getByRole('checkbox').boundingBox(),
      page.locator('.check').boundingBox(),
    ]);
    expect(box.y + box.height / 2).toBeCloseTo(label.y + label.height / 2, -1);
    await page.getByLabel('Policy').selectOption('strict');
    await reads(page.locator('form'), 'strict asks you before risky commands');
    await button(page, 'Allow').tap();
    await page.waitForURL(`${redirect_uri}?*`);
    expect(readKey(ownPath(gateway, 'keys'), 'chat')).toMatchObject({ policy: 'strict', sandbox: DEFAULTS });
  });

  test('Revoke is on the first screen of the Keys page, whose form has the same defaults', async () => {
    makeKey(gateway);
    const directory = join(gateway.folder, 'app');
    mkdirSync(directory);
    const page = await open({ page: 'keys' }, PHONE);
    const { y } = await page
      .getByRole('button', { name: /^Revoke/ })
      .first()
      .boundingBox();
    expect(y).toBeLessThan((await page.locator('form.card').boundingBox()).y);
    await page.getByLabel('Name', { exact: true }).fill('boxed');
    await page.getByLabel('Sandbox', { exact: true }).fill(directory);
    await button(page, 'Make key').tap();
    await expect.poll(() => sandboxOf('boxed')).toMatchObject({ directory, ...DEFAULTS });
  });
});
