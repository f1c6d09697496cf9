import { expect, test } from 'vitest';
import { namesIfPlain } from '../../src/runners/shell/plain-commands.ts';
import { sharedGateway } from '../support/fixtures.js';

const gateway = sharedGateway();

test.each([
  ['ls -la', ['ls']],
  ['git diff | head -n 5 && echo "a; $HOME ${USER} $?"\n', ['git', 'head', 'echo']],
  ["npm test 2>&1 >>log <in; ./run 'a | cd b' c\\;cd", ['npm', './run']],
])('%j only runs %j', (command, names) => {
  expect(namesIfPlain(command)).toEqual(names);
});

test.each([
  'v=1',
  'v=1 ls',
  'v+=1',
  'ls &',
  'ls & cd /',
  'echo $((v = 1))',
  'echo "$[v = 1]"',
  'echo ${v:=1}',
  'echo "${v:=1}"',
  'echo ${a[v = 1]}',
  'echo {fd}>file',
  'cat <(ls)',
  'cat <<E\n$((v = 1))\nE',
  "echo # '\ncd /\n#'",
  "echo $'\\''; cd /; echo '",
  'f() { :; }',
  'f () { :; }',
  '"cd" /',
  'c\\d /',
  'c\\\nd /',
  '$v',
  'c? /',
  '2>&1 cd /',
  'ls |& cd /',
])('%j may change its shell', (command) => {
  expect(namesIfPlain(command)).toBeUndefined();
});

test.each([
  ['a function', 'ls() { v=changed; }', 'ls'],
  ['an alias', "alias ls='v=changed'", 'true && ls'],
  ['a builtin', 'true', 'printf -v v changed'],
  ['a keyword', 'true', 'for v in changed; do true; done'],
  ['time', 'true', 'time printf -v v changed'],
  ['a sourced file', 'echo v=changed >vars', '. ./vars'],
])('state is kept when what looks like a program is %s', async (session, first, second) => {
  await gateway.shell(first, { session });
  await gateway.shell(second, { session });
  await gateway.shell('kill -KILL $$', { session });
  expect((await gateway.shell('echo "$v"', { session })).output).toBe('changed\n');
});
