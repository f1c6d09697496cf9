// The console in real Chromium. The tests and the benchmark share this, so it knows nothing of vitest.
import { chromium } from 'playwright-core';
import { find } from './tools.js';

export function launchBrowser() {
  const args = ['--disable-background-networking', '--disable-component-update', '--disable-quic'];
  return chromium.launch({ executablePath: find('chromium'), args });
}

/** A browser profile of its own. `page.problems` gathers script errors, policy violations and requests to elsewhere. */
export async function openConsole(browser, url, key, options = {}) {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    ignoreHTTPSErrors: true,
    ...options,
  });
  const page = Object.assign(await context.newPage(), { problems: [] });
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => page.problems.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && page.problems.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || page.problems.push(request.url()));
  await page.goto(`${url}/console`);
  if (key) {
    await page.getByLabel('Key').fill(key);
    await page.keyboard.press('Enter');
    await page.getByRole('button', { name: 'Sign out' }).waitFor();
  }
  return page;
}

export const show = (page, route) =>
  page.evaluate((hash) => location.assign(`#${hash}`), String(new URLSearchParams(route)));
