import { createPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyUnifiedDiff } from '../../src/files/apply-patch.ts';
import { check, checkLarge, finish, MEGABYTE, mangled, pump, pumpOf, textOf, unlessRefused } from './fuzzing.js';

const FILE = 'a\nb\nc\n';
const PIECES = [...'\n\r +-\\ab9\u2028', '@@', '@@ -1 +1 @@\n', '--- a\n', '+++ b\n', '```', '99999999999999999999999'];
const PATCHES = [
  '--- a\n+++ b\n@@ -1,2 +1,2 @@\n a\n-b\n+x\n@@ -3 +3 @@\n-c\n+y\n\\ No newline at end of file\n',
  '```diff\n@@\n-a\n+x\n```',
  '@@ -0,0 +1 @@\r\n+x\r\n',
];

function expectBounded(file, patch) {
  const edited = unlessRefused(() => applyUnifiedDiff(file, patch));
  expect(edited?.text.length ?? 0).toBeLessThanOrEqual(file.length + 2 * patch.length);
}

test('any patch is applied, or refused with a clear error', () => {
  const file = fc.constantFrom(FILE, '', 'a\r\nb\r\nc');
  check(fc.property(file, fc.oneof(mangled(PATCHES, PIECES), textOf(PIECES)), expectBounded), 600);
});

test('so is a patch that repeats a fragment', () => {
  const property = fc.property(pumpOf(PIECES), (parts) =>
    finish(() => expectBounded(FILE, `@@\n-a\n${pump(parts, MEGABYTE / 4)}`)),
  );
  checkLarge(property, 4);
});

test('the diff of two texts turns one into the other', () => {
  const text = textOf(['a\n', 'b\n', '\n', ' ', '-', '+', '\\', '@@', 'c'], 12);
  const property = fc.property(text, text, (before, after) => {
    fc.pre(before !== after);
    expect(applyUnifiedDiff(before, createPatch('file', before, after)).text).toBe(after);
  });
  check(property, 300);
});
