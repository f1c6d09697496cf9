import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { curl } from '../support/curl.js';
import { scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY, ROOT } from '../support/gateway-process.js';
import { find, lacks } from '../support/tools.js';

const gateway = sharedGateway({ FQDN: 'https://example.com/gate/' });

test('the open pages need no key, name the public address, and answer with or without its prefix', async () => {
  for (const prefix of ['', '/gate']) {
    const read = async (path) => (await fetch(gateway.url + prefix + path)).text();
    expect(await read('?format=text')).toMatch(
      /^# Shellgate\n.*https:\/\/example\.com\/gate\/v2\/context\?hash=YOUR_KEY/s,
    );
    expect(await read('/')).toContain('<a href="/gate/docs/reference.md">');
    expect(await read('/llms.txt')).toContain('https://example.com/gate/v2/context');
    expect(await read('/robots.txt')).toBe('User-agent: *\nAllow: /\n');
    expect(await read('/health')).toBe('ok\n');
  }
});

test.each(['/docs/..%2Fpackage.json', '/docs/..%2FREADME.md', '/docs/missing.md', '/.env'])(
  '%s is not served',
  async (path) => {
    expect((await fetch(gateway.url + path)).status).toBe(404);
  },
);

test('DEMO shows the key only to a direct request from this machine', async () => {
  const demo = await startGateway({ DEMO: 'true' });
  expect(await curl(demo.url)).toContain(`hash=${KEY}`);
  for (const header of [
    'Host: example.com',
    'Host: localhost.example.com',
    'X-Forwarded-For: 127.0.0.1',
    'Via: 1.1 proxy',
  ]) {
    expect(await curl('-H', header, demo.url)).not.toContain(KEY);
  }
  await demo.restart('SIGTERM', { FQDN: 'https://example.com' });
  await demo.run.printed(/DEMO is on, but the key stays hidden: FQDN/);
  expect(await curl(demo.url)).not.toContain(KEY);
  await demo.restart('SIGTERM', { FQDN: '', DEMO: 'false' });
  expect(await curl(demo.url)).not.toContain(KEY);
});

async function openPage(options) {
  const args = ['--disable-background-networking', '--disable-component-update', '--disable-quic'];
  const browser = await chromium.launch({ executablePath: find('chromium'), args });
  onTestFinished(() => browser.close());
  return browser.newPage(options);
}

test.skipIf(lacks('chromium'))(
  'on a phone the README and docs fit, in light and dark, load nothing else, and their links work',
  async () => {
    const page = await openPage({ viewport: { width: 360, height: 740 } });
    const strays = [];
    page.on(
      'request',
      (request) =>
        request.isNavigationRequest() || request.url().endsWith('/gate/docs/console.png') || strays.push(request.url()),
    );
    page.on('console', (message) => strays.push(message.text()));

    const links = new Set([`${gateway.url}/gate`]);
    for (const link of links) {
      await page.goto('about:blank');
      expect((await page.goto(link)).status(), link).toBe(200);
      const { hrefs, overflow, target } = await page.evaluate(() => ({
        hrefs: [...document.links].map(({ href }) => href),
        overflow: document.documentElement.scrollWidth - window.innerWidth,
        target: !location.hash || document.querySelector(':target') !== null,
      }));
      expect({ overflow, target }, link).toEqual({ overflow: 0, target: true });
      for (const href of hrefs) if (href.startsWith(gateway.url)) links.add(href);
    }
    expect([...links]).toEqual(
      expect.arrayContaining(
        readdirSync(join(ROOT, 'docs'))
          .filter((name) => name.endsWith('.md'))
          .map((name) => `${gateway.url}/gate/docs/${name}`),
      ),
    );
    expect(strays).toEqual([]);

    const background = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    };
    expect([await background('light'), await background('dark')]).toEqual(['rgb(255, 255, 255)', 'rgb(20, 23, 27)']);
  },
);

test.skipIf(lacks('chromium'))(
  'on a phone a mistyped page leads to the others, whose cells name their columns',
  async () => {
    const page = await openPage({ viewport: { width: 360, height: 740 } });
    for (const path of ['securty', 'guide/Security.html'])
      expect((await page.goto(`${gateway.url}/gate/docs/${path}`)).status()).toBe(404);
    expect(await page.textContent('main')).not.toContain('/callback');
    await page.getByRole('link', { name: 'Security' }).click();
    const table = page.locator('table', { hasText: 'Does not stop' }).first();
    await table.waitFor();
    const cells = await table
      .locator('tbody tr:first-child td')
      .evaluateAll((all) =>
        all.map((cell) => [getComputedStyle(cell).display, getComputedStyle(cell, '::before').content]),
      );
    expect(cells).toEqual((await table.locator('th').allTextContents()).map((name) => ['block', `"${name}: "`]));
  },
);

test.skipIf(lacks('chromium'))('a browser gets /context as a page, in which notes and labels stay text', async () => {
  const folder = scratch();
  writeFileSync(
    join(folder, 'CONTEXT.md'),
    Buffer.from('\uFEFFUse **pnpm** {FQDN}.\r\n\r\n<script>x</script><img src=x>', 'utf16le'),
  );
  const own = await startGateway({}, folder);
  await own.json('/session', { name: 's', summary: '\n\n# <img src=x> [a](b)' });
  const page = await openPage();
  await page.goto(own.link('/context', { session: 's' }));
  expect(await page.locator('strong').allTextContents()).toEqual(['pnpm']);
  expect(await page.locator('script, img, main a').count()).toBe(0);
  expect(await page.textContent('main')).toMatch(/# <img src=x> \[a\]\(b\).*\{FQDN\}.*<script>x<\/script>/s);
});
