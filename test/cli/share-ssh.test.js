import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { startCaddy } from '../support/caddy.js';
import { processes, scratch, startGateway } from '../support/fixtures.js';
import { freePort } from '../support/ports.js';
import { ShareLab } from '../support/share.js';
import { SshLab } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

test.skipIf(lacks('sshd') || lacks('caddy'))(
  'ssh -R serves the gateway and its console behind Caddy, comes back, and never counts as local',
  async () => {
    const ssh = new SshLab(scratch());
    onTestFinished(() => ssh.stop());
    ssh.alias('box', await ssh.start('box'));
    const port = await freePort();
    const [raw, origin] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${await freePort()}`];
    await startCaddy(origin, { url: raw });
    const lab = new ShareLab({ tunnels: [] });
    const url = `${origin}/gate`;
    const args = ['--tunnel', 'ssh', '--server', 'box', '--server-port', String(port), '--url', url];
    const share = await lab.share(args, { env: { SSH_CONFIG: ssh.config, DEMO: 'true' } });
    const text = async (address, init) => (await fetch(address, init)).text();

    const upload = JSON.stringify({ hash: share.key, session: 's', cmd: 'wc -c; seq 300000', max: 0, wait: 60 });
    const body = upload.replace('{', `{"stdin":"${'x'.repeat(500_000)}",`);
    expect(await text(`${url}/shell`, { method: 'POST', body })).toMatch(/\n500000\n1\n[\s\S]*\n300000\n/);

    // Without Caddy, this request has a loopback peer, a loopback Host and no proxy header.
    expect(await text(`${lab.localUrl}/?format=text`)).toContain(lab.ownerKey);
    expect(await text(`${raw}/?format=text`)).toMatch(/^# Shellgate[\s\S]*YOUR_KEY/);
    await text(`${raw}/shell?cmd=true&session=s&hash=wrong`, { headers: { 'x-forwarded-for': '198.51.100.1' } });
    const [audit, doctor] = await Promise.all([lab.run(['audit']), lab.run(['doctor'])]);
    const entries = audit.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(entries.filter(({ operation }) => operation === 'shell')).toMatchObject([
      { address: 'tunnel', decision: 'allow' },
      { address: 'tunnel', decision: 'deny' },
    ]);
    expect(doctor.stdout).toContain(`${url} answers.`);

    const open = (from) =>
      new WebSocket(`${url}/console/socket/feed`, {
        origin: from,
        headers: { authorization: `Bearer ${lab.ownerKey}` },
      });
    await expect(once(open('https://other.example'), 'open')).rejects.toThrow(/403/);
    const socket = open(origin);
    await once(socket, 'message');

    const client = processes().find(({ parent, args }) => parent === share.child.pid && args.includes('-R'));
    process.kill(client.pid);
    await Promise.all([once(socket, 'close'), share.printed(/The tunnel is back/)]);
    expect(await text(`${url}/health`)).toBe('ok\n');
    expect(await share.stop('SIGINT')).toBe(0);
    await expect.poll(async () => (await fetch(`${url}/health`)).status).toBe(502);
  },
);

test('an address at which another gateway answers is never printed', async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  await startGateway({ PORT: String(port), FQDN: url });
  const lab = new ShareLab({ tunnels: [] });
  const description = { name: 'idle', program: 'sleep', args: ['600'], startSeconds: 1 };
  writeFileSync(join(lab.project, 'idle.json'), JSON.stringify(description));
  expect(await lab.run(['share', '.', '--tunnel', 'idle.json', '--url', url])).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('does not lead here: another gateway answers there'),
  });
});
