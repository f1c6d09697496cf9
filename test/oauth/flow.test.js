import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import * as v2 from '@modelcontextprotocol/client';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { button, enter, reads } from '../console/browser.js';
import { makeKey, startSandboxGateway } from '../support/access.js';
import { CADDYFILE, startCaddy } from '../support/caddy.js';
import { launchBrowser } from '../support/console.js';
import { scratch } from '../support/fixtures.js';
import { KEY, ROOT } from '../support/gateway-process.js';
import { freePort } from '../support/ports.js';
import { lacks } from '../support/tools.js';

const SDKS = { 1: { Client, StreamableHTTPClientTransport }, 2: v2 };

/** Starts a connection as the SDK's client does, and gives the address that it would open for its user. */
async function addConnector(sdk, address, client_name = 'My Chat') {
  const server = createServer((_, response) => response.end('Back in the chat')).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const redirectUrl = `http://127.0.0.1:${server.address().port}/callback`;
  const kept = {};
  const keep = (name) => (value) => void Object.assign(kept, { [name]: value });
  const authProvider = {
    redirectUrl,
    clientMetadata: { client_name, redirect_uris: [redirectUrl] },
    state: () => 'the-state',
    clientInformation: () => kept.client,
    saveClientInformation: keep('client'),
    tokens: () => kept.tokens,
    saveTokens: keep('tokens'),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: keep('verifier'),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: keep('discovery'),
    redirectToAuthorization: keep('url'),
  };
  const transport = () => new sdk.StreamableHTTPClientTransport(new URL(address), { authProvider });
  const client = () => new sdk.Client({ name: 'test', version: '1' });
  const first = transport();
  await expect(client().connect(first)).rejects.toThrow(/Unauthorized/i);
  const finish = async (page) => {
    await page.waitForURL(`${redirectUrl}?*`);
    const answer = new URL(page.url()).searchParams;
    expect(answer.get('state')).toBe('the-state');
    await first.finishAuth(sdk === v2 ? answer : answer.get('code'));
    const connected = client();
    await connected.connect(transport());
    onTestFinished(() => connected.close());
    return async (cmd) => (await connected.callTool({ name: 'shell', arguments: { cmd } })).content[0].text;
  };
  return { kept, redirectUrl, finish };
}

describe.skipIf(lacks('chromium') || lacks('bubblewrap') || lacks('caddy'))('from an address to a shell', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function onPhone(url, key = KEY) {
    const context = await browser.newContext({ viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true });
    const [page, problems] = [await context.newPage(), []];
    page.on('pageerror', (error) => problems.push(error.message));
    onTestFinished(async () => {
      await context.close();
      expect(problems).toEqual([]);
    });
    page.setDefaultTimeout(60_000);
    await page.goto(String(url));
    await enter(page.getByLabel('Key'), key);
    return page;
  }

  async function behindCaddy(env) {
    const origin = `http://127.0.0.1:${await freePort()}`;
    const gateway = await startSandboxGateway({ ...env, FQDN: `${origin}/gate` });
    const [block] = [
      ...readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8').matchAll(/```caddyfile\n(.*?)```/gs),
    ].flatMap(([, text]) => (text.includes('@gate') ? text : []));
    await startCaddy(
      origin,
      gateway,
      CADDYFILE.replace(/\treverse_proxy.*?\n\t\}\n/s, () => block),
    );
    return `${origin}/gate`;
  }

  test.each([
    [1, 'directly'],
    [2, 'directly'],
    [1, 'behind Caddy under a prefix'],
    [2, 'behind Caddy under a prefix'],
  ])('version %s of the SDK connects %s, into a sandbox, and refreshes by itself', async (version, way) => {
    const env = { WORK_DIR: join(scratch(), 'app') };
    mkdirSync(env.WORK_DIR);
    const base = way === 'directly' ? (await startSandboxGateway(env)).url : await behindCaddy(env);
    const { kept, redirectUrl, finish } = await addConnector(SDKS[version], `${base}/v2/mcp`);
    const page = await onPhone(kept.url);
    await reads(page.locator('h1'), 'Give “My Chat” a shell');
    await reads(page.locator('form'), `Your answer goes to ${new URL(redirectUrl).host}`);
    await button(page, 'Allow').tap();
    const shell = await finish(page);
    expect(await shell('pwd; echo $HOME')).toBe(`#1 exit 0\n${env.WORK_DIR}\n/run/shellgate/home\n`);
    const before = kept.tokens.refresh_token;
    kept.tokens.access_token = `sga_${'0'.repeat(48)}`;
    expect(await shell('echo again')).toBe('#2 exit 0\nagain\n');
    expect(kept.tokens.refresh_token).not.toBe(before);
    await page.goto(`${base}/console#page=keys`);
    await reads(page.locator('.keys li'), /my-chat.*granted to “My Chat” at 127.*expires/);
  });

  test("where WORK_DIR holds the gateway's own files, a new folder is offered; a name stays text", async () => {
    const gateway = await startSandboxGateway();
    const { kept, finish } = await addConnector(v2, `${gateway.url}/v2/mcp`, `<img src=x>${'W'.repeat(200)}`);
    const page = await onPhone(kept.url);
    await reads(page.locator('h1'), '“<img src=x>WWW');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    await page.getByLabel('Folder', { exact: true }).fill(gateway.folder);
    await button(page, 'Allow').tap();
    await reads(page.getByRole('alert'), 'cannot be used');
    await page.reload();
    await button(page, 'Allow').tap();
    expect(await (await finish(page))('pwd')).toBe(`#1 exit 0\n${gateway.folder}/workspace\n`);
  });

  test('another key cannot consent, and Deny goes back with nothing', async () => {
    const gateway = await startSandboxGateway();
    const { kept, redirectUrl } = await addConnector(v2, `${gateway.url}/mcp`);
    const page = await onPhone(kept.url, makeKey(gateway).secret);
    await reads(page.locator('h1'), 'Only the owner');
    await button(page, 'Sign out').tap();
    await enter(page.getByLabel('Key'), KEY);
    await button(page, 'Deny').tap();
    await page.waitForURL(`${redirectUrl}?error=access_denied&state=the-state&iss=*`);
    expect(existsSync(join(gateway.folder, 'workspace'))).toBe(false);
  });
});
