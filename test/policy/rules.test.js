import { expect, test } from 'vitest';
import { commands, decide, policyOf, WHERE } from './judging.js';

const cases = (table) => Object.entries(table).flatMap(([decision, list]) => list.map((each) => [each, decision]));

const TEAM = `rules:
  - { action: allow, command: git, args: [push, origin, scratch] }
  - { action: deny, command: git, args: [push, --force*] }
  - { action: ask, command: git, args: [push], reason: publishes work }
  - { action: deny, command: [kubectl, docker], args: [delete] }
  - { action: deny, command: rm, args: [-rf] }
  - { action: deny, command: kill, args: [-9] }
  - { action: deny, command: cat, args: ['*.env'] }
  - { action: ask, command: 'python*' }
  - { action: ask, command: sudo }
  - { action: allow, writes: /etc/motd }
  - { action: deny, writes: [/etc, ~/.ssh/**] }
`;

test.each(
  cases({
    allow: commands`
      git status ¦ git commit -m push ¦ git -C push log ¦ git commit -m "$x" ¦ git push origin scratch ¦ rm -r x
      rm -f -- -r ¦ kubectl -n delete get pods ¦ kill 9 ¦ cat a.txt ¦ cat "$x".txt ¦ cat *.md ¦ echo >/etc/motd
      echo >/etcetera ¦ echo >out 2>&1 ¦ cat </etc/hosts ¦ echo >/tmp/out.$$`,
    ask: commands`
      git push ¦ git -C x -c a=b --no-pager push ¦ git $x ¦ git push "$x" ¦ git push evil origin scratch ¦ rm $x
      git -C $x status ¦ cat "$f" ¦ cat .e* ¦ python3.12 ¦ sudo ls ¦ echo >"$f" ¦ cd "$x"; echo >f ¦ echo >/e*/hosts
      git pu{s,}h`,
    deny: commands`
      git push origin --force-with-lease ¦ git push; git push --force ¦ kubectl -n prod delete pod ¦ rm -fr x
      rm -v x -r -f ¦ kill -9 1 ¦ cat ../a/.env ¦ sudo rm -rf x ¦ echo >/etc/a/b ¦ echo >>~/.ssh/.keys
      cd /etc && echo >hosts ¦ echo >&/etc/x ¦ sh -c 'echo >../.ssh/a' ¦ { :; } >/tmp/../etc/x ¦ cat "$dir"/.env`,
  }),
)('under a team’s rules %j is %s', async (command, decision) => {
  expect(await decide(await policyOf(TEAM), command)).toBe(decision);
});

const ALLOW_LIST = {
  default: 'deny',
  rules: [
    { action: 'allow', command: ['ls', 'echo'] },
    { action: 'allow', command: 'git', args: ['status'] },
    { action: 'allow', command: 'make', args: ['test'] },
    { action: 'allow', writes: '/tmp/**' },
  ],
};

test.each(
  cases({
    allow: commands`
      ls | echo ¦ cd x && git -C y status -s ¦ A=1 timeout 5 make test ¦ sh -c ls ¦ ls 2>/dev/null >&2 ¦ ls >/tmp/x
      [ -d x ] || true ¦ # nothing`,
    deny: commands`
      cat x ¦ ls; cat ¦ echo $(cat) ¦ make deploy test ¦ make $x ¦ git log status ¦ sudo ls ¦ ssh host ls ¦ bash ¦ env
      bash x.sh ¦ ./test ¦ $x ¦ echo "open ¦ ls >x ¦ ls >/tmp/$x ¦ timeout 5 cat ¦ git -C $x status`,
  }),
)('under an allow-list %j is %s', async (command, decision) => {
  expect(await decide(await policyOf(ALLOW_LIST), command)).toBe(decision);
});

test('a refusal names the rule by its line, and gives its reason', async () => {
  const policy = await policyOf(TEAM);
  expect(await policy.judge('git push', WHERE)).toEqual({
    decision: 'ask',
    rule: 'team.yaml:4',
    reason: 'publishes work',
  });
  expect((await policy.judge('kill -9 1', WHERE)).reason).toBe('the policy forbids kill -9');
});

test('a rule can lift a question of strict, but only extending open lifts guard', async () => {
  const rules = [{ action: 'allow', command: 'rm' }];
  const strict = await policyOf({ extends: 'strict', rules });
  expect(await decide(strict, 'rm -rf build')).toBe('allow');
  expect(await decide(strict, 'chmod +x a')).toBe('ask');
  expect(await decide(strict, 'rm -rf /')).toBe('deny');
  expect(await decide(await policyOf({ extends: 'open', rules }), 'rm -rf /')).toBe('allow');
});

test('a file that only extends guard does not ask about what it cannot know', async () => {
  expect(await decide(await policyOf({ extends: 'guard' }), '$cmd "')).toBe('allow');
});

test.each([
  [{}, true, 'allow'],
  [{ rules: [{ action: 'allow', command: 'ls' }] }, true, 'allow'],
  [{ rules: [{ action: 'ask', command: 'ls' }] }, false, 'allow'],
  [{ rules: [{ action: 'deny', writes: '*.lock' }] }, false, 'deny'],
  [{ extends: 'strict' }, false, 'allow'],
  [{ default: 'ask' }, false, 'ask'],
  [{ default: 'deny', raw_input: true, write_files: true }, true, 'allow'],
  [{ raw_input: false, write_files: false }, false, 'deny'],
])('under %j raw input is %s and a write is %s', async (file, rawInput, write) => {
  const policy = await policyOf(file);
  expect(policy.rawInput).toBe(rawInput);
  expect(policy.judgeWrite('/srv/.a/b.lock', WHERE).decision).toBe(write);
  expect(await decide(policy, ': >/srv/.a/b.lock')).toBe(write);
  expect(await decide(policy, ': >/dev/null 2>&1')).toBe('allow');
});
