import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser, openConsole, show } from '../test/support/console.js';
import { launch } from '../test/support/gateway-process.js';
import { median, percentile, timed } from './measure.js';
import { withGateway } from './servers.js';

const SAMPLES = 100;
// Each line says when it was written. The page has the same clock.
const CLOCK = `sleep 1; for ((n = 0; n < ${SAMPLES}; n++)); do echo "at $EPOCHREALTIME"; sleep 0.1; done`;

export default function theConsole(report) {
  return withGateway(async ({ gateway, run }) => {
    await gateway.start();
    const browser = await launchBrowser();
    try {
      const page = await openConsole(browser, gateway.url, gateway.env.HASH);
      await gateway.json('/session', { name: 'live' });
      await show(page, { session: 'live' });
      await gateway.shell(CLOCK, { session: 'live', wait: 0 });
      reportDelays(report, "a ticket's output", await delays(page, '.timeline'));
      await gateway.json('/terminal/open', { session: 'live', cmd: `${CLOCK}; read`, wait: 0 });
      await show(page, { session: 'live', terminal: 'main' });
      reportDelays(report, "a terminal's output", await delays(page, '.screen'));

      const ticketPath = (number) => join(gateway.sessions, 'long', `${number}.ticket`);
      await run('echo 1', 'long', '1\n');
      for (let number = 2; number <= 10_000; number++) copyFileSync(ticketPath(1), ticketPath(number));
      await gateway.shell('yes 0123456789 | head -c 1000000000; echo; echo the end', {
        session: 'large',
        max: 10,
        wait: 600,
      });
      await page.goto('about:blank');
      for (let count = 0; count < 1000; count++) await run('echo 1', `many-${count}`, '1\n');
      await launch(['sync']).closed;
      // So that the first opening finds none of them in memory.
      await gateway.restart('SIGTERM', { PORT: new URL(gateway.url).port });
      const opens = {
        'a list of 1,000 sessions': ['', '.tree', '1003 sessions'],
        'a session of 10,000 tickets': ['session=long', '.timeline', '10000'],
        'a ticket of 1 GB': ['session=large', '.output', 'the end'],
      };
      for (const [name, [hash, ...sign]] of Object.entries(opens)) {
        const times = [];
        for (let round = 0; round < 5; round++) {
          await page.goto('about:blank');
          await sleep(300);
          times.push(
            await timed(() =>
              page.goto(`${gateway.url}/console#${hash}`).then(() => page.waitForFunction(shows, sign)),
            ),
          );
        }
        report.value(`opening ${name}, median`, median(times), 'ms', { atMost: 1000 });
        report.value(`opening ${name}, the first time`, times[0], 'ms', { atMost: 1000 });
      }
    } finally {
      await browser.close();
    }
  });
}

// Looked at on every frame. A locator's own waiting backs off to half a second.
const shows = ([selector, text]) => document.querySelector(selector)?.textContent.includes(text);

/** From each line's writing until it is in the page. */
async function delays(page, selector) {
  await page.locator(selector).waitFor();
  return page.evaluate(
    ([selector, count]) =>
      new Promise((resolve) => {
        const seen = new Map();
        const element = document.querySelector(selector);
        const look = () => {
          const now = Date.now();
          for (const [, at] of element.textContent.matchAll(/at (\d+\.\d{6})/g))
            if (!seen.has(at)) seen.set(at, now - at * 1000);
          if (seen.size >= count) resolve([...seen.values()]);
        };
        new MutationObserver(look).observe(element, { subtree: true, childList: true, characterData: true });
      }),
    [selector, SAMPLES],
  );
}

function reportDelays(report, name, values) {
  report.value(`${name} to the page, median`, median(values), 'ms', { atMost: 50 });
  report.value(`${name} to the page, p95`, percentile(values, 0.95), 'ms', { atMost: 50 });
}
