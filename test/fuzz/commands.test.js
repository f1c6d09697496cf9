// These commands are only parsed. None is given to a shell.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitWords } from '../../src/base/shell-words.ts';
import { forEachEffect } from '../../src/policy/bash/walk.ts';
import { STRICT } from '../../src/policy/rules/ruled-policy.ts';
import { namesIfPlain } from '../../src/runners/shell/plain-commands.ts';
import { DETECTORS } from '../../src/tasks/ecosystems.ts';
import { refusesArguments } from '../../src/tasks/task-list.ts';
import { check, checkLarge, fill, finish, MEGABYTE, pump, pumpOf, textOf } from './fuzzing.js';

const WHERE = { cwd: '/home/ada/project', home: '/home/ada' };
const QUOTING = [...' \n;|&<>"\'`\\$(){}a=', '$name', '$name ', '$('];
const BASH = [
  ...[...QUOTING, ...'[]*~#,/', '{1..9}', '{a,b}', '<<E\n', '\nE\n', '"$@"', 'a=$a$a;', 'f(){ f;f; };', 'f '],
  ...[
    'eval ',
    'sh -c ',
    'env -S',
    'xargs ',
    'find -exec ',
    'printf %s ',
    'echo ',
    'cd ',
    'set -- ',
    'for a in ',
    ';do ',
    ';done',
  ],
];

/** Counts the words that the policy is given to judge. */
function expectInProportion(command, guess) {
  let words = 0;
  forEachEffect(command, WHERE, { guess }, (effect) => {
    words += 1 + (effect.args?.length ?? 0);
  });
  expect(words).toBeLessThanOrEqual(1_000_000 + 8 * command.length);
}

test('any command is walked in proportion to its length, and gets a decision', () => {
  const property = fc.asyncProperty(textOf(BASH), fc.boolean(), async (command, guess) => {
    finish(() => expectInProportion(command, guess));
    expect((await STRICT.judge(command, WHERE)).decision).toMatch(/^(allow|ask|deny)$/);
  });
  return check(property, 100);
});

test('so is a command that repeats a fragment', () => {
  const property = fc.property(pumpOf(BASH), fc.boolean(), (parts, guess) =>
    finish(() => expectInProportion(pump(parts, 20_000), guess)),
  );
  checkLarge(property, 5);
});

test('so is one whose functions each call the one before many times', () => {
  const functions = Array.from({ length: 12 }, (_, at) => `f${at + 1}(){ ${`f${at};`.repeat(10)} };`);
  finish(() => expectInProportion(`${functions.join('')}f12`, true));
});

test('any command is told to be plain or not', () => {
  const property = fc.property(fc.constantFrom('echo ', 'echo "'), pumpOf(QUOTING), (start, parts) => {
    expect(finish(() => namesIfPlain(start + pump(parts, 1900)))?.[0] ?? 'echo').toBe('echo');
  });
  checkLarge(property, 200);
});

test('a string with many variables is plain, unless a substitution follows them', () => {
  const start = `echo "${'$HOME '.repeat(100)}`;
  expect(finish(() => [namesIfPlain(`${start}"`), namesIfPlain(`${start}$(date)"`)])).toEqual([['echo'], undefined]);
});

test('the words of a text are no longer than it is', () => {
  const property = fc.property(pumpOf(QUOTING), (parts) => {
    const text = pump(parts, MEGABYTE / 4);
    expect(finish(() => splitWords(text))?.join('').length ?? 0).toBeLessThanOrEqual(text.length);
  });
  checkLarge(property, 4);
});

test('a task of many assignments takes arguments, unless it ends in one', () => {
  const refuses = (end) => finish(() => refusesArguments({ cmd: fill(';a=') + end, source: 'project' }));
  expect([refuses(' make'), refuses('')]).toEqual([false, true]);
});

const detect = (manifest, text) =>
  finish(() =>
    DETECTORS.find(({ manifests }) => manifests.includes(manifest)).detect({
      has: () => false,
      read: async () => text,
      above: [],
    }),
  );

test.each([
  ['definitions that never end', fill('define\n', 2 * MEGABYTE)],
  ['spaces', `a${fill(' ')}b\n`],
  ['files', `.PHONY:${fill(' b.b', MEGABYTE / 2)}\n${fill('a.a ', MEGABYTE / 2)}:\n`],
])('a target is found in a Makefile after a flood of %s', async (_what, text) => {
  expect((await detect('Makefile', `${text}all :\n`)).tasks.map(({ name }) => name)).toEqual(['all', 'build']);
});

test('a packageManager that is no text is passed over', async () => {
  expect((await detect('package.json', '{"packageManager":{"toString":1}}')).manager).toBe('npm');
});
