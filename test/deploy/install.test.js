import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startCaddy } from '../support/caddy.js';
import { curl } from '../support/curl.js';
import { scratch, startGateway } from '../support/fixtures.js';
import { baseEnv, CLI, launch, ROOT } from '../support/gateway-process.js';
import { freePort } from '../support/ports.js';
import { lacks } from '../support/tools.js';

const [CADDYFILE, UNIT] = ['etc/caddy/Caddyfile', 'etc/systemd/system/shellgate.service'];
const UID = process.getuid() || 1234;

/** A folder that stands for a server's /, with the user shellgate. */
function server(files = {}, home = '/home/shellgate') {
  const root = scratch();
  const passwd = `root:x:0:0::/root:/bin/sh\nshellgate:x:${UID}:${process.getgid()}::${home}:/bin/bash\n`;
  mkdirSync(join(root, home), { recursive: true });
  for (const [name, text] of Object.entries({ 'etc/passwd': passwd, ...files })) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  const read = (name) => readFileSync(join(root, name), 'utf8');
  return {
    root,
    read,
    all: () =>
      Object.fromEntries(
        readdirSync(root, { recursive: true }).flatMap((name) =>
          statSync(join(root, name)).isFile() ? [[name, read(name)]] : [],
        ),
      ),
    async install(args, answer = '') {
      const options = { cwd: root, env: baseEnv(root), stdio: 'pipe' };
      const run = launch([process.execPath, CLI, 'install', '--root', root, ...args], options);
      run.child.stdin.on('error', () => {}).end(answer);
      return { code: await run.closed, stdout: run.stdout, stderr: run.stderr };
    },
  };
}

test.skipIf(lacks('caddy'))('what it writes serves a prefix and OAuth discovery, and logs no key', async () => {
  const [host, other] = [`localhost:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const before = `{\n\tgrace_period 1s\n}\n\n# Café\n${other} {\n\trespond "mine"\n}`;
  const { root, read, all, install } = server({ [CADDYFILE]: before });
  const port = String(await freePort());
  const { code, stdout } = await install([`${host}/gate`, '--port', port], 'yes\n');
  const home = join(root, 'home/shellgate');
  const [, key] = /^HASH=(\w{64})$/m.exec(read('home/shellgate/.env'));
  expect([code, stdout.includes(key)]).toEqual([0, false]);
  expect(statSync(join(home, '.env'))).toMatchObject({ uid: UID, mode: 0o100600 });
  expect(read(`${CADDYFILE}.before-shellgate`)).toBe(before);
  expect(read(CADDYFILE)).toContain(before.slice(2));
  const [docsLine] = /\t@gate path .*\n/.exec(readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8'));
  expect(read(CADDYFILE)).toContain(docsLine);

  const written = all();
  expect((await install([`${host}/gate`])).stdout.match(/is right already/g)).toHaveLength(3);
  expect(all()).toEqual(written);

  const gateway = await startGateway({ HASH: key, PORT: port }, home);
  const { caddy } = await startCaddy('', gateway, read(CADDYFILE));
  const get = (path, ...args) => curl('-4', '--insecure', ...args, `https://${host}${path}`);
  await expect.poll(() => get('/gate/health')).toBe('ok\n');
  expect(await get(`/gate/shell?session=s&cmd=pwd&hash=${key}`)).toContain(`\n${home}/work\n`);
  expect(await curl(other)).toBe('mine');
  await gateway.dispose();
  // With the gateway down, only what Caddy passes on gets a 502.
  const status = (path) => get(`${path}?hash=${key}`, '-w', '%{http_code}');
  const paths = ['oauth-protected-resource/gate/v2/mcp', 'oauth-authorization-server/gate', 'other'];
  expect(await Promise.all(paths.map((path) => status(`/.well-known/${path}`)))).toEqual(['502', '502', '200']);
  await caddy.stop();
  expect(caddy.stderr).toMatch(/http\.log\.error/);
  expect(caddy.stdout + caddy.stderr).not.toContain(key);
});

test.skipIf(lacks('systemd-analyze'))('systemd accepts the unit, which is the deployment page’s', async () => {
  const { root, read, install } = server({}, '/srv/100% my gate');
  expect((await install(['https://Shell.Example.com/', '--yes'])).code).toBe(0);
  expect(read(UNIT)).toContain('\nWorkingDirectory=/srv/100%% my gate\n');
  expect(read('srv/100% my gate/.env')).toContain('\nFQDN=https://shell.example.com\n');
  const [, documented] = /```ini\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8'));
  const fixed = (unit) => unit.replace(/^(WorkingDirectory|ExecStart)=.*/gm, '');
  expect(fixed(read(UNIT))).toBe(fixed(documented));
  const verify = launch(['systemd-analyze', 'verify', join(root, UNIT)]);
  expect(await verify.closed).toBe(0);
  expect(verify.stderr).not.toContain('shellgate.service');
});

test.each([
  ['has the domain', 'https://example.com, www.example.com {\n\tfile_server\n}\n', /names example\.com already/],
  ['is the project’s', readFileSync(join(ROOT, 'Caddyfile'), 'utf8'), /a site for SHELLGATE_DOMAIN already/],
  ['has its own default log', '{\n\tlog {\n\t\tlevel DEBUG\n\t}\n}\n', /default log of its own/],
])('a unit, a .env, and a Caddyfile that %s are left for the owner to edit', async (_, caddyfile, reason) => {
  const files = { [CADDYFILE]: caddyfile, [UNIT]: '[Service]\n', 'home/shellgate/.env': 'HASH=mine\nPORT=9000\n' };
  const { all, install } = server(files);
  const before = all();
  const { stdout } = await install(['example.com/gate', '--yes']);
  expect(all()).toEqual(before);
  expect(stdout).toMatch(reason);
  expect(stdout).toMatch(/127\.0\.0\.1:9000[\s\S]*FQDN=https:\/\/example\.com\/gate/);
  expect(stdout.match(/Edit \S+ yourself/g)).toHaveLength(3);
});

test.skipIf(lacks('caddy'))('a Caddyfile that the site would break is not changed', async () => {
  const { root, read, install } = server({ [CADDYFILE]: 'import sites\n', 'etc/caddy/sites': 'example.com {\n}\n' });
  const { code, stderr } = await install(['example.com', '--yes']);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Caddy refuses.*nothing was written/)]);
  expect([read(CADDYFILE), existsSync(join(root, UNIT))]).toEqual(['import sites\n', false]);
  expect(readdirSync(join(root, 'etc/caddy'))).toEqual(['Caddyfile', 'sites']);
});

test('nothing is written without a yes, or after bad input', async () => {
  const { all, install } = server();
  const cases = [
    [['a.example', '--dry-run'], 0, /a\.example \{[\s\S]*ExecStart=[\s\S]*Nothing was written/],
    [['a.example'], 1, /ExecStart=[\s\S]*Nothing was written/, 'no\n'],
    [['a.example'], 1, /No answer came/],
    [['a.example {\n}', '--yes'], 1, /DOMAIN is/],
    [['a.example/{$HOME}', '--yes'], 1, /DOMAIN is/],
    [['import', '--yes'], 1, /DOMAIN is/],
    [['a.example', '--yes', '--port', '70000'], 1, /--port is/],
    [['a.example', '--yes', '--user', 'a\nb'], 1, /--user is/],
    [['a.example', '--yes', '--user', 'root'], 1, /ordinary user/],
    [['a.example', '--yes', '--user', 'absent'], 1, /useradd/],
  ];
  const results = await Promise.all(cases.map(([args, , , answer]) => install(args, answer)));
  expect(results.map(({ code, stdout, stderr }) => [code, stdout + stderr])).toEqual(
    cases.map(([, code, message]) => [code, expect.stringMatching(message)]),
  );
  expect(Object.keys(all())).toEqual(['etc/passwd']);
});
