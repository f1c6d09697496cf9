import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clean, rawOutput, SECRET } from '../support/raw-output.js';
import { runs } from '../support/seed.js';

const STARS = '*'.repeat(SECRET.length);

test.each([
  ['colours', '\x1b[1;38;2;1;2;3mred\x1b[0m\x1b(B\n', 'red\n'],
  ['a hyperlink', '\x1b]8;;https://example.com\x1b\\text\x1b]8;;\x1b\\', 'text'],
  ['an image', 'a\x1bPq#0;2;0~~\x1b\\b\x1b_Gdata\x1b\\c', 'abc'],
  ['a title that never ends', 'a\x1b]0;title\nnext\n', 'a\nnext\n'],
  ['CRLF', 'a\r\nb\r\r\n', 'a\nb\n'],
  ['a shorter line over a longer one', 'abcdef\rxy\n', 'xycdef\n'],
  ['an erased line', 'abcdef\r\x1b[Kxy\nold\x1b[2K\x1b[1Gnew\n', 'xy\nnew\n'],
  ['a final carriage return', '100%\r', '100%'],
  ['overstrike', 'b\bb_\bu', 'bu'],
  ['cursor moves', 'a\x1b[2Cb\x1b[3Dc', 'ac b'],
  ['tabs and trailing spaces', '\ta\t \n', '\ta\t \n'],
  ['controls', 'a\0\x07\x7f\u009bb', 'ab'],
  ['bad bytes', Buffer.from([0x61, 0xff, 0xe2, 0x82, 0x62, 0xf0, 0x9f]), 'a��b�'],
  ['a secret, also with colour inside it', `${SECRET} ${SECRET.replace('-', '\x1b[1m-')}\n`, `${STARS} ${STARS}\n`],
])('cleans %s', (_what, raw, text) => {
  expect(clean(raw)).toBe(text);
});

test('a very long line is kept whole, with each secret in it masked', () => {
  const line = `🌍${SECRET}`.repeat(20_000);
  expect(clean(line) === `🌍${STARS}`.repeat(20_000)).toBe(true);
});

test('the result is the same wherever the chunks end', () => {
  const property = fc.property(rawOutput, fc.array(fc.nat()), (raw, cuts) => {
    const ends = [...cuts.map((cut) => cut % (raw.length + 1)), raw.length].sort((a, b) => a - b);
    const whole = clean(raw);
    expect(clean(...ends.map((end, index) => raw.subarray(ends[index - 1] ?? 0, end)))).toBe(whole);
    expect(clean(...[...raw].map((byte) => [byte]))).toBe(whole);
    expect(whole).not.toMatch(/[^\P{Cc}\n\t]|\p{Surrogate}/u);
    expect(whole).not.toContain(SECRET);
  });
  fc.assert(property, runs(1000));
});

test('bytes without controls decode as the platform’s own decoder has it', () => {
  const bytes = fc.uint8Array({ min: 0x20, maxLength: 40 }).map((array) => Buffer.from(array));
  const property = fc.property(bytes, (raw) => {
    expect(clean(raw)).toBe(raw.toString().replace(/\p{Cc}/gu, ''));
  });
  fc.assert(property, runs(2000));
});
