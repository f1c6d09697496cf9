import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli, cliWithInput } from '../support/access.js';
import { isAlive, processes } from '../support/fixtures.js';
import { launch } from '../support/gateway-process.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { makeKey } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

const PASSWORD = `it's $a "pass" wörd`;

describe.skipIf(lacks('sshd'))('a saved host', () => {
  const world = sharedHosts(async (lab, world) => {
    [world.web, world.jump] = await Promise.all([lab.start('web'), lab.start('jump')]);
    lab.alias('jump', world.jump);
    return { SSH_AUTH_SOCK: join(lab.folder, 'agent') };
  });
  const host = (args, input) => cliWithInput(world.gateway, ['host', ...args], input);
  const at = ({ port }, user = userInfo().username) => `${user}@127.0.0.1:${port}`;
  const fingerprintOf = ({ folder }) =>
    /SHA256:\S+/.exec(execFileSync('ssh-keygen', ['-lf', join(folder, 'host_key.pub')]))[0];
  const run = (name, cmd) => world.gateway.shell(cmd, { session: name, host: name });
  const saved = () => readdirSync(join(world.gateway.sessions, '.shellgate/hosts'));

  test('is shown by its fingerprint, saved only if that is trusted, and usable at once', async () => {
    const args = ['add', 'web', at(world.web), '--identity', world.lab.identity];
    for (const [more, input] of [
      [[], 'no\n'],
      [[], ''],
      [['--fingerprint', 'SHA256:other'], 'yes\n'],
    ]) {
      expect(await host([...args, ...more], input)).toMatchObject({
        code: 1,
        stdout: expect.stringContaining(fingerprintOf(world.web)),
      });
    }
    expect([saved(), world.web.logins()]).toEqual([[], 0]);
    expect((await host(args, 'yes\n')).code).toBe(0);
    expect((await run('web', 'echo $MACHINE')).output).toBe('web\n');
    expect((await host(['list'])).stdout).toContain(at(world.web));
    expect((await host(args, 'yes\n')).stderr).toMatch(/already/);
  });

  test('is reached through a jump host, with a key in the agent', async () => {
    const { lab, gateway, web } = world;
    const agent = launch(['ssh-agent', '-D', '-a', gateway.env.SSH_AUTH_SOCK]);
    onTestFinished(() => agent.stop());
    await soon(() => execFileSync('ssh-add', ['-q', lab.identity], { env: gateway.env, stdio: 'ignore' }));
    expect((await host(['add', 'behind', at(web), '--jump', 'jump', '--fingerprint', fingerprintOf(web)])).code).toBe(
      0,
    );
    const logins = world.jump.logins();
    expect((await run('behind', 'echo $MACHINE')).output).toBe('web\n');
    expect(world.jump.logins()).toBe(logins + 1);
    await host(['remove', 'behind']);
  });

  test('is refused once its key has changed', async () => {
    const { lab } = world;
    const server = await lab.start('swapped');
    await host(['add', 'swapped', at(server), '--identity', lab.identity], 'y\n');
    makeKey(join(lab.folder, 'new_key'));
    for (const end of ['', '.pub'])
      copyFileSync(join(lab.folder, `new_key${end}`), join(server.folder, `host_key${end}`));
    server.run.child.kill('SIGHUP');
    await server.run.printed(/listening[\s\S]*listening/);
    expect((await run('swapped', 'true')).error).toMatchObject({
      code: 'host_key_refused',
      message: expect.stringContaining('changed'),
    });
  });

  test.each([
    [['-oProxyCommand=false', 'a@b']],
    [['local', 'a@b']],
    [['a/b', 'a@b']],
    [['--', 'x', '-oProxyCommand=false']],
    [['--', 'x', '-oa@b']],
    [['x', 'a@b c']],
    [['x', 'a@b:99999']],
    [['x', 'a@b', '--jump=-oProxyCommand=false']],
    [['x']],
    [['x', '--command', "env 'open"]],
    [['x', '--command', 'no-such-program']],
  ])('is not made of %j', async (args) => {
    expect(await host(['add', ...args])).toMatchObject({ code: 1, stderr: expect.stringMatching(/^shellgate: .*\n$/) });
    expect((await host(['list'])).stdout).not.toMatch(/^x /m);
  });

  test.skipIf(lacks('root and sudo'))('logs in with a password and gives one to sudo, and shows neither', async () => {
    const { lab, gateway } = world;
    const server = await startWithAccount(lab, 'guest');
    const args = ['add', 'guest', at(server, 'guest'), '--password', '--sudo-password'];
    expect(await host(args, `yes\nwrong one\n${PASSWORD}\n`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('refused the login'),
    });
    const added = await host(args, `yes\r\n${PASSWORD}\r\n${PASSWORD}`);
    expect(added.code).toBe(0);
    const folder = join(gateway.sessions, '.shellgate/hosts/guest');
    expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual(Array(4).fill(0o600));

    expect((await run('guest', 'id -un; sudo -k id -un; sh -c "sudo -k id -un"')).output).toBe('guest\nroot\nroot\n');
    await gateway.json('/terminal/open', { session: 'guest', profile: 'bash' });
    expect((await gateway.json('/terminal/run', { session: 'guest', cmd: 'sudo -k id -un', wait: 30 })).output).toBe(
      'root\n',
    );
    expect((await run('guest', '$SUDO_ASKPASS')).output).toMatch(/^\*+\n$/);
    const shown = [
      added.stdout,
      added.stderr,
      gateway.run.stderr,
      (await cli(gateway, 'audit')).stdout,
      (await host(['list'])).stdout,
    ];
    const ticket = readFileSync(join(gateway.sessions, 'guest/1.ticket'), 'utf8');
    expect([...shown, ticket, ...processes().map(({ args }) => args)].filter((text) => text.includes('wörd'))).toEqual(
      [],
    );

    const { ticket: running, output } = await gateway.shell("sudo sh -c 'echo $$; exec sleep 600'", {
      session: 'guest',
      until: '\\d',
    });
    await gateway.json('/cancel', { session: 'guest', ticket: running });
    await soon(() => expect(isAlive(output)).toBe(false));
  });
});

/** A server that alone sees one more account, in a mount namespace of its own. The machine's files stay as they are. */
async function startWithAccount(lab, user) {
  const folder = join(lab.folder, user);
  mkdirSync(folder);
  const hash = execFileSync('perl', ['-e', 'print crypt(<STDIN>, q($6$salt$))'], { input: PASSWORD });
  const files = {
    passwd: `${readFileSync('/etc/passwd', 'utf8')}${user}:x:54321:54321::${folder}/home:/bin/bash\n`,
    shadow: `${user}:${hash}:20000:0:99999:7:::\n`,
    sudoers: `Defaults !fqdn, !lecture, !syslog\n${user} ALL=(ALL) ALL\n`,
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(folder, name), text, { mode: name === 'passwd' ? 0o644 : 0o440 });
  const mounts = Object.keys(files).map((name) => `mount --bind ${folder}/${name} /etc/${name}`);
  const script = [...mounts, 'mount -t tmpfs -o mode=755 none /run', 'mkdir /run/sshd', 'exec "$@"'].join(' && ');
  const server = await lab.start(user, {
    settings: ['PasswordAuthentication yes', 'PubkeyAuthentication no'],
    wrapper: ['unshare', '-m', 'sh', '-c', script, 'sh'],
  });
  chmodSync(lab.folder, 0o711);
  execFileSync('chown', ['54321', server.home, server.tmp]);
  return server;
}
