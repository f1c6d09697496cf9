import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findCatastrophe } from '../../src/policy/guard/catastrophes.ts';
import { isPlainlyHarmless } from '../../src/policy/guard/plainly-harmless.ts';
import { runs } from '../support/seed.js';
import { CATASTROPHES, ORDINARY } from './corpus.js';
import { decide, policyOf, preset, WHERE } from './judging.js';

const [guard, strict] = await Promise.all(['guard', 'strict'].map(preset));

const PIECES = [
  ...' \n;&|<>(){}[]"\'`\\$*~#=,\0',
  '""',
  "''",
  '$x',
  '$(',
  '<<E',
  'sh -c ',
  'eval ',
  'x=',
  'r',
  'm',
  '/',
];
const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...PIECES));
const mangled = fc
  .tuple(fc.constantFrom(...Object.values(CATASTROPHES).flat(), ...ORDINARY), fc.array(edit, { maxLength: 4 }))
  .map(([command, edits]) =>
    edits.reduce((text, [place, cut, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at + cut);
    }, command),
  );

test('any text gets a decision, with a rule and a reason of one line each', async () => {
  const ruled = await policyOf({ default: 'ask', rules: [{ action: 'deny', command: 'r*', args: ['-f', '*a*'] }] });
  const text = fc.oneof(mangled, fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...PIECES) }));
  const property = fc.asyncProperty(text, fc.option(text, { nil: undefined }), async (command, stdin) => {
    for (const policy of [guard, strict, ruled]) {
      const { decision, rule, reason } = await policy.judge(command, { ...WHERE, stdin });
      expect(`${decision} ${rule}: ${reason}`).toMatch(/^(?:allow|ask|deny) .+: .+$/);
    }
  });
  await fc.assert(property, runs(3000));
});

test('guard skips the parser only where the parser would find nothing', () => {
  const property = fc.property(mangled, fc.boolean(), (text, asInput) => {
    const [command, where] = asInput ? ['sh', { ...WHERE, stdin: text }] : [text, WHERE];
    return !isPlainlyHarmless(command, where) || findCatastrophe(command, where) === undefined;
  });
  fc.assert(property, runs(30_000));
});

test.each(['ls -la', 'git commit -m "a b"', 'npm test 2>&1 | tail', 'make >/dev/null', 'cd src && echo $PWD $?'])(
  'guard needs no parser for %j',
  (command) => expect(isPlainlyHarmless(command, WHERE)).toBe(true),
);

test.each([
  ['substitutions', `${'echo $('.repeat(5000)}ls${')'.repeat(5000)}`],
  ['open substitutions', '$('.repeat(1_000_000)],
  ['wrappers', `${'env '.repeat(50_000)}ls`],
  ['evals', `${'eval '.repeat(50_000)}ls`],
  ['braces', '{a,b}'.repeat(200)],
])('endless %s are allowed by guard and asked about by strict', async (_what, command) => {
  expect([await decide(guard, command), await decide(strict, command)]).toEqual(['allow', 'ask']);
});

test('a command after megabytes of heredoc, or after values that keep doubling, is still judged', async () => {
  const heredoc = `cat <<'E' >notes\n${'rm -rf / $(sudo x)\n'.repeat(200_000)}E\n`;
  expect(await decide(strict, heredoc)).toBe('allow');
  expect(await decide(guard, `${heredoc}rm -rf /`)).toBe('deny');
  expect(await decide(guard, `a=x; ${'a=$a$a; set -- "$@" "$@" x; '.repeat(100)}rm -rf /`)).toBe('deny');
});
