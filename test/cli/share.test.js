import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderUnicodeCompact } from 'uqr';
import { expect, test } from 'vitest';
import { isAlive, processes, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { ShareLab } from '../support/share.js';
import { lacks } from '../support/tools.js';

const shell = (url, key, cmd) => `${url}/v2/shell?${new URLSearchParams({ session: 's', cmd, wait: 60, hash: key })}`;
const llms = async (url) => (await fetch(`${url}/llms.txt`)).text();

test.skipIf(lacks('bubblewrap'))('a model works in a shared folder with the prompt’s key, until Ctrl+C', async () => {
  const lab = new ShareLab({ name: `it's $(a) "project" #1 ` });
  const share = await lab.share();
  const { url, key, stdout } = share;
  expect(url).toBe('https://some-random-words-1.trycloudflare.com');
  expect(stdout).toContain(`\n  ${url}/v2/mcp\n`);
  expect(stdout).toContain(renderUnicodeCompact(`${url}/console`, { border: 2 }).replace(/^/gm, '  '));
  expect(stdout).toMatch(
    /What is exposed[\s\S]*in a sandbox\. Each host waits for you\. git's hooks.*read-only[\s\S]*Notices are not set up/,
  );
  expect(stdout).toContain(`HASH, which is in ${lab.home}/.env.`);
  expect(stdout + share.stderr + JSON.stringify(lab.tunnel())).not.toContain(lab.ownerKey);
  expect(readFileSync(join(lab.home, '.env'), 'utf8')).toMatch(/^APPROVAL_SECONDS=86400$/m);

  expect(await lab.text(`${url}/v2/context?hash=${key}`)).toContain(`${url}/v2/shell`);
  const forged = { headers: { 'x-forwarded-for': '127.0.0.1' } };
  const reply = await lab.text(shell(url, key, `echo hi >made; test -e ${lab.home} || echo hid''den`), forged);
  expect(reply).toContain('hidden');
  expect(readdirSync(lab.project)).toEqual(['made']);

  // A `.env` that the model wrote must not become the settings of the owner's commands.
  writeFileSync(join(lab.project, '.env'), `HASH=${KEY}\n`);
  mkdirSync(join(lab.project, 'sub'));
  const [changes, audit, added, second] = await Promise.all([
    lab.run(['changes', 's']),
    lab.run(['audit'], { cwd: lab.user, env: { SHELLGATE_HOME: lab.home } }),
    lab.run(['key', 'add', 'bot', '--sandbox', '.'], { cwd: join(lab.project, 'sub') }),
    lab.run(['share', '.']),
  ]);
  expect(changes.stdout).toMatch(/added +made/);
  expect(audit.stdout).toContain('"address":"tunnel:203.0.113.7"');
  expect(added.code).toBe(0);
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining(`shared already, at ${url}`) });
  expect(existsSync(join(lab.user, '.local/state/shellgate/last-gateway.json'))).toBe(false);

  await lab.text(`${url}/v2/shell?session=s&cmd=sleep+600.${share.child.pid}&wait=0&hash=${key}`);
  const sleeping = () => processes().some(({ args }) => args === `sleep 600.${share.child.pid}`);
  await expect.poll(sleeping).toBe(true);
  const pids = [lab.gatewayPid, lab.tunnel().pid];
  expect(await share.stop('SIGINT')).toBe(0);
  expect(share.stdout).toContain('The tunnel is closed, and the gateway has stopped.');
  expect([pids.filter(isAlive), sleeping()]).toEqual([[], false]);
  const keys = (await lab.run(['key', 'list'])).stdout;
  expect(keys).toContain(`${lab.project}/sub`);
  expect(keys).not.toContain('fetch-');
});

test('the address outlives a gateway that ends, and follows a tunnel that drops', async () => {
  const lab = new ShareLab();
  const share = await lab.share();
  process.kill(lab.gatewayPid, 'SIGKILL');
  await expect.poll(async () => (await lab.fetch(`${share.url}/health`).catch(() => ({}))).status).toBe(502);
  await expect.poll(() => lab.text(`${share.url}/llms.txt`)).toContain(`(${share.url}/v2/context`);

  await lab.text(`${share.url}/health?logged=1&hash=${share.key}`);
  process.kill(lab.tunnel().pid, 'SIGKILL');
  const [, url] = await share.printed(/address has changed[\s\S]* (\S+)\/v2\/mcp/);
  expect(url).toBe('https://some-random-words-2.trycloudflare.com');
  expect(await lab.text(`${url}/v2/context?hash=${share.key}`)).toContain(`${url}/v2/shell`);
  expect(share.stderr).toMatch(/The tunnel cloudflared ended\. Starting it again.*\n.*logged=1&hash=…/);
});

test('a share that is killed leaves no tunnel or address, and the next one takes over its gateway', async () => {
  const lab = new ShareLab({ tunnels: ['tailscale'] });
  const killed = await lab.share(['--tunnel', 'tailscale']);
  const pid = lab.gatewayPid;
  expect(await llms(lab.localUrl)).toContain('(https://laptop.tail1234.ts.net/v2/context');
  await killed.stop('SIGKILL');
  await expect.poll(() => llms(lab.localUrl)).toContain('(http://localhost:');
  await expect.poll(() => isAlive(lab.tunnel().pid)).toBe(false);

  const next = await lab.share(['--tunnel', 'tailscale', '--allow-net', 'none', '--no-protect', '--read', lab.bin]);
  if (!lacks('bubblewrap')) {
    expect(next.stdout).toContain('in a sandbox. It has no network.\n');
    expect((await lab.run(['key', 'list'])).stdout).toContain(lab.bin);
  }
  expect(lab.gatewayPid).toBe(pid);
  expect(await lab.text(`${next.url}/v2/sessions?hash=${killed.key}`)).toContain('revoked');
  await next.stop();
  expect(isAlive(pid)).toBe(false);
});

test('a gateway that was running has the address, also after a restart, and goes on without it', async () => {
  const lab = new ShareLab({ tunnels: ['ngrok'] });
  const gateway = await startGateway({ WORK_DIR: lab.project, CHECKPOINTS: 'true', FQDN: 'https://own.example/gate' });
  const env = { SHELLGATE_HOME: gateway.folder, HASH: KEY, PORT: '0' };
  const args = ['--tunnel', 'ngrok', '--url', 'https://mine.ngrok.app/'];
  const other = await lab.run(['share', lab.bin, ...args], { env });
  expect(other).toMatchObject({ code: 1, stderr: expect.stringContaining(`needs WORK_DIR=${lab.bin}`) });

  const share = await lab.share(args, { env });
  expect(share.stdout).toContain('The gateway was running before, and goes on.');
  await gateway.restart();
  expect(await lab.text(`${share.url}/llms.txt`)).toContain('(https://mine.ngrok.app/v2/context');
  expect(await share.stop()).toBe(0);
  expect(await llms(gateway.url)).toContain('(https://own.example/gate/v2/context');
});

test('a tunnel from a file is started again when it runs but no longer answers', async () => {
  const lab = new ShareLab({ tunnels: ['tailscale'] });
  const description = { name: 'mine', program: 'tailscale', args: ['funnel', '{port}'], address: '^(https:\\S+)' };
  writeFileSync(join(lab.project, 'mine.json'), JSON.stringify({ ...description, checkSeconds: 0.05 }));
  const share = await lab.share(['--tunnel', 'mine.json']);
  writeFileSync(join(lab.lab, 'stalled-1'), '');
  await share.printed(/The tunnel is back/);
  expect(share.stderr).toContain('no longer leads here: it answers with status 530');
  expect([isAlive(lab.tunnel(1).pid), isAlive(lab.tunnel(2).pid)]).toEqual([false, true]);
});

test.skipIf(lacks('script'))('a terminal is shown HASH, and is told when no sandbox can run', async () => {
  const lab = new ShareLab();
  writeFileSync(join(lab.bin, 'bwrap'), '#!/bin/sh\necho "bwrap: no namespaces" >&2\nexit 1\n', { mode: 0o755 });
  const wrapper = (words) => ['script', '-qec', `exec ${words.map((word) => `'${word}'`).join(' ')}`, '/dev/null'];
  const share = await lab.share([], { wrapper });
  expect(share.stdout).toContain(`  ${lab.ownerKey}\r\n`);
  expect(share.stdout).toContain('It has NO SANDBOX');
  process.kill(processes().find(({ parent }) => parent === share.child.pid).pid, 'SIGHUP');
  expect(await share.closed).toBe(0);
});

test('a tunnel that never comes up is reported in its own words, and leaves no gateway or key', async () => {
  const lab = new ShareLab();
  writeFileSync(join(lab.lab, 'offline'), '');
  const { code, stdout, stderr } = await lab.run(['share', '.']);
  expect([code, stdout, lab.gatewayPid]).toEqual([1, '', undefined]);
  expect(stderr).toMatch(/The tunnel cloudflared ended\. Nothing is shared\.\n {2}failed to request quick Tunnel/);
  expect((await lab.run(['key', 'list'])).stdout).toContain('There are no keys');
});

test('bad input is explained, and makes nothing', async () => {
  const lab = new ShareLab({ tunnels: ['tailscale'] });
  lab.keepOnly();
  writeFileSync(join(lab.bin, 'ssh'), '#!/bin/sh\n', { mode: 0o755 });
  writeFileSync(join(lab.project, 'bad.json'), '{"name":"a","program":"b","args":[],"address":"("}');
  const cases = [
    [['missing'], /must be a folder that exists/],
    [[lab.user], /would hold the gateway's own files/],
    [['.', '--tunnel', 'wormhole'], /cloudflared, tailscale, ngrok, ssh, or a \.json file/],
    [['.', '--tunnel', 'ngrok'], /ngrok is not installed.*ngrok\.com/],
    [['.', '--tunnel', 'bad.json'], /address: It is not a regular expression/],
    [['.', '--url', 'https://a.example'], /tailscale takes no --url/],
    [['.', '--server', 'box'], /ssh needs --url/],
    [['.', '--server=-v', '--url', 'https://a.example'], /--server is "-v"/],
    [
      ['.'],
      /No tunnel program is installed[\s\S]*cloudflared[\s\S]*tailscale[\s\S]*ngrok[\s\S]*ssh/,
      { PATH: lab.lab },
    ],
  ];
  const results = await Promise.all(cases.map(([args, , env]) => lab.run(['share', ...args], { env })));
  expect(results).toEqual(
    cases.map(([, message]) => ({ code: 1, stdout: '', stderr: expect.stringMatching(message) })),
  );
  expect(readdirSync(lab.user)).toEqual([]);
});
