import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replaceAscii, toLf } from '../../src/base/strings.ts';
import { check, fill, textOf } from './fuzzing.js';

const PIECES = ['\r', '\n', '\r\n', 'a', 'é', '😀', '$', '-', ' '];

test('a long text loses the same carriage returns as a short one, and keeps its lone surrogates', () => {
  const property = fc.property(textOf([...PIECES, '\udc80']).filter(Boolean), (fragment) => {
    const text = fill(fragment, 110_000);
    expect(toLf(text) === text.replaceAll('\r\n', '\n')).toBe(true);
  });
  check(property, 30);
});

test('characters are replaced by a table as a regular expression would', () => {
  const table = { $: '\\$', '-': '+', ' ': '' };
  const property = fc.property(textOf(PIECES), (text) => {
    expect(replaceAscii(text, table)).toBe(text.replace(/[$ -]/g, (character) => table[character]));
  });
  check(property, 300);
});
