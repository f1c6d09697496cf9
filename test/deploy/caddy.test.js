import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CADDYFILE, startCaddy } from '../support/caddy.js';
import { curl, doRealWork } from '../support/curl.js';
import { field, startGateway } from '../support/fixtures.js';
import { KEY, ROOT } from '../support/gateway-process.js';
import { freePort } from '../support/ports.js';
import { lacks } from '../support/tools.js';

test.skipIf(lacks('caddy'))(
  'work goes through Caddy over HTTPS, and no key or signature reaches its logs, also with the gateway down',
  async () => {
    const base = `https://localhost:${await freePort()}`;
    const gateway = await startGateway({ FQDN: base });
    const { caddy, httpPort } = await startCaddy(base, gateway);
    const get = (...args) => curl('-4', '--insecure', ...args);
    await expect.poll(() => get(`${base}/health`)).toBe('ok\n');
    await doRealWork(base, '-4', '--insecure');

    const callback = field(await get(`${base}/shell?hash=${KEY}&session=s&wait=0&cmd=seq+300000`), 'CALLBACK');
    expect(await get(`${callback}&wait=60&max=0`)).toMatch(/\n299999\n300000\n\n\n$/);
    expect(
      await get('--http1.1', `${base}/shell?hash=${KEY}&session=s&cmd=wc+-c&stdin=${'x'.repeat(100_000)}`),
    ).toMatch(/100000\n\n\n$/);
    await get(`http://localhost:${httpPort}/shell?hash=${KEY}`);
    for (const path of ['/shell&hash=', '/shell%253Fhash%253D', '/context/']) await get(base + path + KEY);

    await gateway.stop();
    await get(
      '-H',
      `Authorization: Bearer ${KEY}`,
      '-e',
      `${base}/context?hash=${KEY}`,
      `${base}/sessions?%68ash=${KEY}`,
    );
    expect(await get('-w', '%{http_code}', callback)).toBe('502');
    await caddy.stop();
    const logs = caddy.stdout + caddy.stderr;
    expect(logs).toMatch(/"logger":"http\.log\.access[^\n]*"uri":"\/shell"/);
    expect(logs).toMatch(/"logger":"http\.log\.error[^\n]*"uri":"\/callback"/);
    for (const secret of [KEY, new URL(callback).searchParams.get('sig')]) expect(logs).not.toContain(secret);
  },
);

test.skipIf(lacks('caddy'))('the deployment page’s block serves the gateway under a path prefix', async () => {
  const origin = `http://127.0.0.1:${await freePort()}`;
  const gateway = await startGateway({ FQDN: `${origin}/gate` });
  const [, block] = /```caddyfile\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8'));
  await startCaddy(
    origin,
    gateway,
    CADDYFILE.replace(/\treverse_proxy.*?\n\t\}\n/s, () => block),
  );
  await doRealWork(`${origin}/gate`);
  const callback = field(await curl(`${origin}/gate/shell?hash=${KEY}&session=s&wait=0&cmd=echo+hi`), 'CALLBACK');
  expect(await curl(`${callback}&wait=60`)).toMatch(/OUTPUT:\n\nhi\n/);
});
