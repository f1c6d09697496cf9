import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { curl, doRealWork } from '../support/curl.js';
import { field, scratch, startGateway } from '../support/fixtures.js';
import { baseEnv, KEY, launch, ROOT } from '../support/gateway-process.js';
import { freePort } from '../support/ports.js';
import { lacks } from '../support/tools.js';

const CADDYFILE = readFileSync(join(ROOT, 'Caddyfile'), 'utf8');

/** Runs the project's Caddyfile on loopback, with its own ports, and without touching the system's trust store. */
async function startCaddy(domain, gateway, caddyfile = CADDYFILE) {
  const folder = scratch();
  const httpPort = await freePort();
  const local = `{\n\tadmin off\n\tskip_install_trust\n\tdefault_bind 127.0.0.1\n\thttp_port ${httpPort}\n`;
  writeFileSync(join(folder, 'Caddyfile'), caddyfile.replace(/^\{\n/m, local));
  const env = { ...baseEnv(folder), SHELLGATE_DOMAIN: domain, SHELLGATE_UPSTREAM: new URL(gateway.url).host };
  const caddy = launch(['caddy', 'run'], { cwd: folder, env });
  onTestFinished(() => caddy.stop());
  await caddy.printed(/serving initial configuration/);
  return { caddy, httpPort };
}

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
