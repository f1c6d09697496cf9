import { once } from 'node:events';
import { chmodSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { freePort } from '../support/ports.js';
import { ShareLab } from '../support/share.js';
import { SshLab } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

function labWith(settings) {
  const lab = new ShareLab({ tunnels: [] });
  const lines = Object.entries({ HASH: KEY, PORT: 0, ...settings }).map((pair) => `${pair.join('=')}\n`);
  writeFileSync(join(lab.project, '.env'), lines.join(''), { mode: 0o600 });
  return lab;
}

test.skipIf(lacks('bubblewrap') || lacks('sshd'))('a sound gateway passes, and --notify sends one notice', async () => {
  const notices = [];
  const receiver = createServer((request, response) => response.end(String(notices.push(request.method))));
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => receiver.close());
  const ssh = new SshLab(scratch());
  onTestFinished(() => ssh.stop());
  ssh.alias('box', await ssh.start('box'));
  const PORT = String(await freePort());
  const NOTIFY_URL = `http://127.0.0.1:${receiver.address().port}/topic`;
  const lab = labWith({ PORT, FQDN: `http://127.0.0.1:${PORT}`, NOTIFY_URL, HOSTS: 'box', SSH_CONFIG: ssh.config });
  await startGateway({ PORT }, lab.project);

  const { code, stdout } = await lab.run(['doctor']);
  const topics = 'Node,bash,git,settings,SESSIONS_DIR,WORK_DIR,sandbox,host box,gateway,public address,notices';
  expect([...stdout.matchAll(/^ok +(.{15})/gm)].map(([, topic]) => topic.trim()).join(), stdout).toBe(topics);
  expect([code, notices]).toEqual([0, []]);
  expect((await lab.run(['doctor', '--notify'])).code).toBe(0);
  expect(notices).toEqual(['POST']);
});

test.skipIf(lacks('sshd'))('each fault is named with its fix', async () => {
  const closed = await freePort();
  const ssh = new SshLab(scratch());
  ssh.alias('box', { port: closed });
  const url = `http://127.0.0.1:${closed}`;
  const lab = labWith({ FQDN: url, NOTIFY_URL: url, HOSTS: 'box', SSH_CONFIG: ssh.config });
  chmodSync(join(lab.project, '.env'), 0o644);
  lab.keepOnly('bash', 'ssh');
  const { code, stdout } = await lab.run(['doctor', '--notify']);
  expect(code).toBe(1);
  for (const line of [
    /^WRONG +git .*apt install git/m,
    /^WRONG +settings .*chmod 600/m,
    /^WRONG +sandbox .*bubblewrap/m,
    /^WRONG +host box .*shellgate host remove box/m,
    /^WRONG +public address .*ECONNREFUSED.*Start the gateway/m,
    /^WRONG +notices .*NOTIFY_URL/m,
  ])
    expect(stdout).toMatch(line);
});

test('a wrong setting or folder is a fault, and the machine is still checked', async () => {
  const [setting, folder] = [labWith({ PORT: 'x' }), labWith({ SESSIONS_DIR: '.env/sessions' })];
  const [first, second] = await Promise.all([setting.run(['doctor']), folder.run(['doctor'])]);
  expect(first.stdout).toMatch(/^WRONG +settings +PORT is "x"\. It must be.*\n\w+ +sandbox/m);
  expect(second.stdout).toMatch(/^WRONG +SESSIONS_DIR .*is not a folder\. Move it away/m);
  expect([first.code, second.code]).toEqual([1, 1]);
});

test.skipIf(lacks('bubblewrap'))('where there is no gateway, it checks the machine and writes nothing', async () => {
  const lab = new ShareLab({ tunnels: [] });
  const { code, stdout } = await lab.run(['doctor']);
  expect(stdout).toMatch(/^off +settings .*SHELLGATE_HOME.*\nok +sandbox/m);
  expect([code, readdirSync(lab.project), readdirSync(lab.user)]).toEqual([0, [], []]);
});
