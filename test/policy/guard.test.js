import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CATASTROPHES, ORDINARY } from './corpus.js';
import { decide, preset, WHERE } from './judging.js';

const [open, guard, strict] = await Promise.all(['open', 'guard', 'strict'].map(preset));
const catastrophes = Object.entries(CATASTROPHES).flatMap(([rule, list]) => list.map((command) => [command, rule]));

test.each(catastrophes)('guard and strict deny %j as %s, and open does not', async (command, rule) => {
  const denial = { decision: 'deny', rule: `guard: ${rule}`, reason: expect.stringMatching(/^.+$/) };
  expect(await guard.judge(command, WHERE)).toEqual(denial);
  expect(await strict.judge(command, WHERE)).toEqual(denial);
  expect(await decide(open, command)).toBe('allow');
});

test.each(ORDINARY)('guard allows %j', async (command) => {
  expect(await decide(guard, command)).toBe('allow');
});

test('guard allows every command of the shell cases', async () => {
  const cases = JSON.parse(readFileSync(new URL('../shell/cases.json', import.meta.url), 'utf8'));
  const all = cases.flatMap(({ steps }) => steps).filter(({ cmd }) => cmd);
  expect(all.length).toBeGreaterThan(10);
  for (const { cmd, stdin } of all) expect([cmd, await decide(guard, cmd, { stdin })]).toEqual([cmd, 'allow']);
});

test.each([
  ['rm -rf .', { cwd: '/home/ada' }, 'deny'],
  ['rm -rf *', { cwd: '/' }, 'deny'],
  ['rm -rf *', { cwd: undefined }, 'allow'],
  ['rm -rf ~', { home: undefined }, 'deny'],
  ['rm -rf /srv/bot', { home: '/srv/bot/' }, 'deny'],
  ['rm -rf /srv', { home: '/srv/bot' }, 'deny'],
  ['rm -rf /tmp/*', { home: '/tmp/home' }, 'allow'],
  ['echo >sda', { cwd: '/dev' }, 'deny'],
  ['bash', { stdin: 'rm -rf /' }, 'deny'],
  ['sudo sh -s', { stdin: 'rm -rf /' }, 'deny'],
  ['cat | bash', { stdin: 'r\0m -rf /' }, 'deny'],
  ['cat', { stdin: 'rm -rf /' }, 'allow'],
  ['bash script.sh', { stdin: 'rm -rf /' }, 'allow'],
])('%j with %j is %s', async (command, where, decision) => {
  expect(await decide(guard, command, where)).toBe(decision);
});

test('guard lets a key type and write files, but not a disk', () => {
  expect([open.rawInput, guard.rawInput, strict.rawInput]).toEqual([true, true, false]);
  expect(guard.judgeWrite('/etc/hosts', WHERE).decision).toBe('allow');
  for (const policy of [guard, strict]) expect(policy.judgeWrite('/dev//sda', WHERE).rule).toBe('guard: raw-disk');
  expect(open.judgeWrite('/dev/sda', WHERE).decision).toBe('allow');
});
