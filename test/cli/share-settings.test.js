import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { envTypos } from '../../src/cli/env-typos.ts';
import { startReceiver, TOKEN } from '../notices/receiver.js';
import { scratch, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { ShareLab } from '../support/share.js';

const addSetting = (folder, line) => appendFileSync(join(folder, '.env'), `${line}\n`);

test('doctor and share report what the running gateway does, and share restarts its own for a new .env', async () => {
  const [lab, first, second] = [new ShareLab(), await startReceiver(), await startReceiver()];
  const killed = await lab.share();
  expect(killed.stdout).toMatch(/guard never asks you.*strict asks.*--policy strict/);
  await killed.stop('SIGKILL');
  addSetting(lab.home, `NOTIFY_URL=${first.url}\nNOTIFY_DETIAL=true`);
  const { code, stdout } = await lab.run(['doctor', '--notify']);
  expect(stdout).toMatch(/^WRONG +notices +The running gateway sends no notices.*shellgate share /m);
  expect(stdout).toMatch(/^WRONG +share .*was killed, so its tunnel is closed/m);
  expect(stdout).toMatch(/^WRONG +settings +NOTIFY_DETIAL .*Did you mean NOTIFY_DETAIL/m);
  expect([code, first.posts]).toEqual([1, []]);

  const share = await lab.share(['--policy', 'strict']);
  expect(share.stderr).toMatch(/Did you mean NOTIFY_DETAIL[\s\S]*NOTIFY_URL changed in .*Restarting/);
  expect(share.stdout).toMatch(/has the policy strict[\s\S]*The running gateway sends to NOTIFY_URL/);
  const ask = () => lab.text(`${share.url}/v2/shell?session=s&cmd=chmod+600+missing&hash=${share.key}`);
  expect(await ask()).toContain('awaiting_approval');
  expect((await first.post(1)).json.event).toBe('approval');

  const pid = lab.gatewayPid;
  addSetting(lab.home, 'NOTIFY_URL=nowhere');
  await expect.poll(() => share.stderr).toMatch(/keeps its old settings\. NOTIFY_URL is not valid/);
  expect(lab.gatewayPid).toBe(pid);
  addSetting(lab.home, `NOTIFY_URL=${second.url}`);
  await share.printed(/has its new settings/);
  const [tested, mistyped, ...elsewhere] = await Promise.all([
    lab.run(['doctor', '--notify']),
    lab.run(['approve', 'cluade', '1']),
    ...[['changes', 's'], ['approvals']].map((args) => lab.run(args, { cwd: lab.user })),
  ]);
  expect(tested.stdout).toMatch(/^ok +notices +The running gateway sent a test notice/m);
  expect(second.posts.at(-1).json).toMatchObject({ event: 'test', url: `${share.url}/console#page=notices` });
  expect(mistyped.stderr).toContain('There is no session "cluade"');
  for (const { stderr } of elsewhere) {
    expect(stderr).toContain(`${lab.project} is being shared at ${share.url}.`);
    expect(stderr).toContain(`SHELLGATE_HOME=${lab.home}`);
  }
  expect(share.stdout + share.stderr + tested.stdout).not.toContain(TOKEN);
});

test('doctor notices a changed NOTIFY_URL of a gateway that was started by hand', async () => {
  const [lab, old, fresh] = [new ShareLab(), await startReceiver(), await startReceiver()];
  writeFileSync(join(lab.project, '.env'), `HASH=${KEY}\nPORT=0\nNOTIFY_URL=${old.url}\n`, { mode: 0o600 });
  await startGateway({}, lab.project);
  addSetting(lab.project, `NOTIFY_URL=${fresh.url}`);
  const { stdout } = await lab.run(['doctor', '--notify']);
  expect(stdout).toMatch(/^WRONG +notices .*started without the present NOTIFY_URL.*shellgate serve/m);
  expect([old.posts.length, fresh.posts.length]).toEqual([1, 0]);
});

test('while an address does not answer, share gives the reason and the likely fix', async () => {
  const [lab, proxy] = [new ShareLab({ tunnels: [] }), await startReceiver(502)];
  const args = ['-c', 'exec sleep 600', '{server}', '{server-port}'];
  writeFileSync(join(lab.project, 'idle.json'), JSON.stringify({ name: 'idle', program: 'sh', args }));
  const flags = ['--tunnel', 'idle.json', '--server', 'box', '--server-port', '9000', '--url', proxy.url];
  const share = lab.launch(['share', '.', ...flags]);
  await expect
    .poll(() => share.stderr)
    .toMatch(/Waiting up to \d+ s more .*status 502.*port 9000 on box.*--server-port/);
});

test("a name that is close to a setting's is pointed out, and another program's is not", () => {
  const folder = scratch();
  addSetting(folder, 'NOTIFY_ULR=a\nnotify_url=b\nPOLCY=c\nPATH=d\nDATABASE_URL=e\nHOSTS=f\n# FQND=g');
  const pairs = envTypos(join(folder, '.env')).map((text) => text.replace(/ in .* mean/, ''));
  expect(pairs).toEqual(['NOTIFY_ULR NOTIFY_URL?', 'notify_url NOTIFY_URL?', 'POLCY POLICY?']);
});
