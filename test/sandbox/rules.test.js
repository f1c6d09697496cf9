import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { canonicalHost, isListed, parseRule, rulesIn, usableAddresses } from '../../src/access/host-rules.ts';
import { sandboxId } from '../../src/access/sandbox-config.ts';
import { showLinked } from '../../src/hosts/sandbox/bwrap-arguments.ts';
import { cgroupBase } from '../../src/hosts/sandbox/cgroups.ts';
import { unavailable } from '../../src/hosts/sandbox/sandbox-errors.ts';
import { scratch } from '../support/fixtures.js';

test.each([
  ['example.com', 'EXAMPLE.com.', 22, true],
  ['example.com', 'a.example.com', 443, false],
  ['*.example.com', 'a.b.example.com', 443, true],
  ['*.example.com', 'example.com', 443, false],
  ['*.example.com', 'notexample.com', 443, false],
  ['example.com:443', 'example.com', 22, false],
  ['bücher.example', 'xn--bcher-kva.example', 80, true],
  ['*', 'example.com', 80, true],
  ['*', '8.8.8.8', 80, true],
  ['*', '0x7f.1', 80, false],
  ['*', '[::ffff:10.0.0.1]', 80, false],
  ['127.0.0.1:80', '2130706433', 80, true],
  ['[::1]:80', '[0:0::1]', 80, true],
  ['ask', 'ask', 80, false],
])('with %s listed, %s on port %i is listed: %s', (rule, host, port, listed) => {
  expect(isListed(rulesIn([rule]), { host: canonicalHost(host), port })).toBe(listed);
});

test.each([
  '',
  'https://example.com',
  'example.com/x',
  'a@example.com',
  'a.*.com',
  '*example.com',
  '*.10.0.0.1',
  'a:0',
  'a:65536',
  '10.0.0.0/8',
  'a b',
])('%j is no rule', (text) => expect(parseRule(text)).toBeUndefined());

test('a name leads only to public addresses, and to others that are listed themselves', () => {
  const found = ['8.8.8.8', '127.0.0.1', '10.0.0.5', '169.254.1.1', 'fe80::1', '::ffff:192.168.0.1'];
  expect(usableAddresses(rulesIn(['example.com', '*']), found, 443)).toEqual(['8.8.8.8']);
  expect(usableAddresses(rulesIn(['10.0.0.5', '127.0.0.1:80']), found, 443)).toEqual(['8.8.8.8', '10.0.0.5']);
});

test('a released key keeps its sandbox, and shares it with no key that has other walls', () => {
  const plain = { directory: '/srv/app', network: false };
  expect(sandboxId(plain)).toBe('96aa3d51c24a2efa');
  const others = [{ protect: true }, { allow_net: ['ask'] }, { read: ['/x'] }, { memory: 2 ** 30 }, { processes: 99 }];
  expect(new Set([{}, ...others].map((walls) => sandboxId({ ...plain, ...walls }))).size).toBe(6);
});

test('a resolv.conf behind two links is put where the first leads', () => {
  const root = scratch();
  for (const folder of ['etc', 'run', 'var']) mkdirSync(join(root, folder));
  writeFileSync(join(root, 'var/real.conf'), '');
  symlinkSync('../var/real.conf', join(root, 'run/stub.conf'));
  symlinkSync('../run/stub.conf', join(root, 'etc/resolv.conf'));
  const inEtc = (path) => path.startsWith(join(root, 'etc/'));
  expect(showLinked(join(root, 'etc/resolv.conf'), inEtc)).toEqual([
    '--ro-bind-try',
    join(root, 'var/real.conf'),
    join(root, 'run/stub.conf'),
  ]);
});

test("with cgroup v2, a sandbox's cgroup goes beside the gateway's, if the controller is passed on there", () => {
  const root = scratch();
  mkdirSync(join(root, 'app.slice/gateway.scope'), { recursive: true });
  writeFileSync(join(root, 'cgroup'), '0::/app.slice/gateway.scope\n');
  writeFileSync(join(root, 'mountinfo'), `35 24 0:30 / ${root} rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n`);
  writeFileSync(join(root, 'app.slice/cgroup.procs'), '');
  writeFileSync(join(root, 'app.slice/cgroup.subtree_control'), 'cpu memory\n');
  expect(cgroupBase('memory', root)).toEqual({ folder: join(root, 'app.slice'), version: 2 });
  expect(cgroupBase('pids', root)).toBeUndefined();
});

test.each([
  'bwrap: loopback: Failed RTM_NEWADDR: Operation not permitted',
  'bwrap: setting up uid map: Permission denied',
])("the error for %j names AppArmor's profile", (said) =>
  expect(unavailable(said).message).toContain('bwrap-userns-restrict'),
);
