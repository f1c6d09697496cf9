import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CleanText } from '../../src/output/clean-text.ts';
import { readPage, readStartAndEnd } from '../../src/output/excerpt.ts';
import { readMaskedChunks } from '../../src/output/raw-output.ts';
import { scratch } from '../support/fixtures.js';
import { clean, mask, rawOutput, SECRET } from '../support/raw-output.js';
import { runs } from '../support/seed.js';

function store() {
  const path = join(scratch(), 'output');
  return (raw, options) => {
    writeFileSync(path, Buffer.concat([Buffer.from('header'), Buffer.from(raw)]));
    return new CleanText(
      { path, start: 6, bytes: Buffer.byteLength(raw) },
      { mask, growing: false, paging: true, ...options },
    );
  };
}

async function allPages(source, max) {
  const pages = [await readPage(source, 0, max)];
  while (pages.at(-1).truncated) pages.push(await readPage(source, pages.at(-1).nextOffset, max));
  expect(pages.at(-1).nextOffset).toBe(source.output.bytes);
  return pages.map(({ text }) => text);
}

test('pages of any size join to exactly the whole, and none splits a character', async () => {
  const open = store();
  const property = fc.asyncProperty(rawOutput, fc.integer({ min: 1, max: 40 }), async (raw, max) => {
    const pages = await allPages(open(raw), max);
    expect(pages.join('')).toBe(clean(raw));
    expect(pages.filter((page) => /\p{Surrogate}/u.test(page))).toEqual([]);
    // Only what one byte position produced, such as an emoji after a cursor jump, may pass the size.
    expect(
      pages.filter((page) => page.length > max && [...page.trimStart()].length > 1 && !raw.includes('\x1b')),
    ).toEqual([]);
  });
  await fc.assert(property, runs(500));
});

test('pages of matching lines join to exactly those lines', async () => {
  const open = store();
  const grep = (line) => line.includes('a');
  const property = fc.asyncProperty(rawOutput, fc.integer({ min: 1, max: 40 }), async (raw, max) => {
    const expected = clean(raw)
      .split(/(?<=\n)/)
      .filter(grep);
    expect((await allPages(open(raw, { grep }), max)).join('')).toBe(expected.join(''));
  });
  await fc.assert(property, runs(300));
});

test('pages of one line of megabytes join to exactly the whole', async () => {
  const raw = `\x1b[32mé🌍\x1b[0m${SECRET}x`.repeat(40_000);
  expect((await allPages(store()(raw), 30_001)).join('') === clean(raw)).toBe(true);
});

test('pages read while the output grows join to the whole', async () => {
  const open = store();
  const raw = Buffer.from('one 🌍\n\x1b[1mtwo\x1b[0m é\r\nthree');
  let [text, offset] = ['', 0];
  for (let length = 0; length <= raw.length; length++) {
    const page = await readPage(open(raw.subarray(0, length), { growing: true }), offset, 100);
    [text, offset] = [text + page.text, page.nextOffset];
  }
  expect(text).toBe('one 🌍\ntwo é\nthree');
});

test('a follower gets a redrawn line once it is finished, even if it saw the line’s first state', async () => {
  const open = store();
  expect(await readPage(open('a\n10%\r50%', { growing: true }), 0, 100)).toMatchObject({ text: 'a\n', nextOffset: 2 });
  for (const first of ['\r10%', '10%\r'])
    expect((await readPage(open(first, { growing: true }), 0, 100)).text).toBe('');
  expect((await readPage(open('working\rFAILED!\n'), 7, 100)).text).toBe('FAILED!\n');
});

test('an output over the budget keeps its start and end, and names the exact bytes between', async () => {
  const open = store();
  const property = fc.asyncProperty(rawOutput, fc.integer({ min: 1, max: 120 }), async (raw, max) => {
    const whole = clean(raw);
    const source = open(raw);
    const { text, truncated, nextOffset } = await readStartAndEnd(source, 0, max, () => '\0');
    expect(truncated).toBe(whole.length > max);
    if (!truncated) return text === whole;
    const [head, tail] = text.split('\0\n');
    const rest = (await readPage(source, nextOffset, 1e6)).text;
    expect([head + rest, head.slice(0, -1) + rest]).toContain(whole);
    expect(rest.endsWith(tail)).toBe(true);
    return !/\p{Surrogate}/u.test(text);
  });
  await fc.assert(property, runs(500));
});

test('masked raw bytes keep their length, and show no part of a secret at any boundary', async () => {
  const raw = `${'x'.repeat(65_530)}${SECRET}y`;
  const { output } = store()(raw);
  for (const [from, to] of [
    [0, raw.length],
    [0, 65_535],
    [65_533, raw.length],
    [65_531, 65_534],
  ]) {
    const chunks = [];
    for await (const chunk of readMaskedChunks(output, from, to, mask)) chunks.push(chunk);
    expect(Buffer.concat(chunks).toString()).toBe(mask(raw).slice(from, to));
  }
});
