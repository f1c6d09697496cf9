import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readPage as readFilePage } from '../../src/files/read-page.ts';
import { searchFile } from '../../src/files/search-file.ts';
import { CleanText } from '../../src/output/clean-text.ts';
import { readPage } from '../../src/output/excerpt.ts';
import { createMask } from '../../src/output/mask.ts';
import { OutputScanner } from '../../src/output/output-scanner.ts';
import { readMaskedChunks, withoutSecretStart } from '../../src/output/raw-output.ts';
import { scratch } from '../support/fixtures.js';
import { AWS_SECRET, NAMED_KEY, PRIVATE_KEYS, starredKey, stars, TOKENS } from '../support/secrets.js';
import { runs } from '../support/seed.js';

const LISTED = 'my-pässwörd-🌍-42';
const mask = createMask({ values: [LISTED], shapes: true });
const WORDS = [LISTED, NAMED_KEY, ...Object.values(TOKENS)];

/** Text with secrets, and how it should be shown. */
const sample = fc
  .array(
    fc.constantFrom(
      ...WORDS.map((word) => [`${word} `, `${stars(word)} `]),
      ...Object.values(PRIVATE_KEYS).map((key) => [`\n${key}`, `\n${starredKey(key)}`]),
      [`aws_secret_access_key=${AWS_SECRET}\n`, `aws_secret_access_key=${stars(AWS_SECRET)}\n`],
      ...['\n', 'é word ', '🌍\n'].map((text) => [text, text]),
    ),
    { minLength: 1, maxLength: 6 },
  )
  .map((parts) => ({ text: parts.map(([text]) => text).join(''), shown: parts.map(([, shown]) => shown).join('') }));

const COLOUR = '\x1b[01;31m\x1b[K';
const coloured = (text, every) => [...text].map((letter, at) => (at % every ? '' : COLOUR) + letter).join('');
const spacing = fc.constantFrom(1, 7, 50, 1e9);

function store() {
  const path = join(scratch(), 'output');
  return (raw) => {
    writeFileSync(path, raw);
    return { path, start: 0, bytes: Buffer.byteLength(raw) };
  };
}

const page = (output, from, max = 1e9, growing = false) =>
  readPage(new CleanText(output, { mask, growing }), from, max);
const asFile = (bytes) => ({ size: bytes.length, read: async (from, length) => bytes.subarray(from, from + length) });

async function gather(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

test('a page at any byte shows no part of a secret, also with colours inside it', async () => {
  const open = store();
  const property = fc.asyncProperty(sample, spacing, fc.nat(), async ({ text, shown }, every, at) => {
    const output = open(coloured(text, every));
    const first = await page(output, 0, 1 + (at % shown.length));
    expect(first.text + (await page(output, first.nextOffset)).text).toBe(shown);
    const rest = (await page(output, at % output.bytes)).text;
    expect(rest).toBe(shown.slice(shown.length - rest.length));
  });
  await fc.assert(property, runs(300));
});

test('output that stops at any byte shows at most the first few characters of a secret', async () => {
  const open = store();
  const property = fc.asyncProperty(sample, spacing, fc.nat(), async ({ text, shown }, every, at) => {
    const raw = Buffer.from(coloured(text, every));
    const output = withoutSecretStart(open(raw.subarray(0, at % raw.length)), mask);
    const expected = [...shown];
    const early = [...(await page(output, 0, 1e9, true)).text].filter((letter, index) => letter !== expected[index]);
    // No more than a token's fixed start, such as github_pat_, or less than tells a listed value from a word.
    expect(WORDS.filter((word) => word.startsWith(early.join('')))).not.toEqual([]);
    expect(early.length).toBeLessThanOrEqual(LISTED.startsWith(early.join('')) ? 5 : 11);
  });
  await fc.assert(property, runs(1000));
});

test('until matches neither a secret nor half of one', async () => {
  const open = store();
  for (const word of WORDS) {
    for (const printed of [word, word.slice(0, -3)]) {
      const scanner = new OutputScanner((text) => text.includes(word.slice(5, 12)), 0, mask);
      expect([word, await scanner.matches(open(`key: ${printed}`), () => false)]).toEqual([word, false]);
    }
  }
});

test('raw bytes keep their escapes and length, and any stretch of them shows no part of a secret', async () => {
  const open = store();
  const property = fc.asyncProperty(sample, spacing, fc.nat(), async ({ text, shown }, every, at) => {
    const output = open(coloured(text, every));
    const cut = at % output.bytes;
    const halves = [readMaskedChunks(output, 0, cut, mask), readMaskedChunks(output, cut, output.bytes, mask)];
    const bytes = Buffer.concat((await Promise.all(halves.map(gather))).flat());
    expect(bytes.length).toBe(output.bytes);
    const letters = [...text];
    const expected = Buffer.from(
      [...shown]
        .map((letter, index) => (letter === '*' ? letter.repeat(Buffer.byteLength(letters[index])) : letter))
        .join(''),
    );
    const seen = Buffer.from(String(bytes).replaceAll(COLOUR, ''));
    // Colours in the middle of an END line can cost the words after it, too.
    const allowed = (byte, index) => byte === expected[index] || (byte === 0x2a && every < 1e9);
    expect([seen.length, seen.every(allowed)]).toEqual([expected.length, true]);
  });
  await fc.assert(property, runs(300));
});

test('a page of a file shows no part of a secret, in any encoding', async () => {
  const encodings = fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'utf-32le');
  const property = fc.asyncProperty(sample, encodings, fc.nat(), async ({ text, shown }, encoding, at) => {
    const file = asFile(iconv.encode(text, encoding, { addBOM: true }));
    const read = (offset, maxBytes) => readFilePage('f', file, { offset, maxBytes, mask });
    const first = await read(0, at % file.size);
    expect(first.content + (await read(first.next_offset, 1e6)).content).toBe(shown);
    const rest = (await read(at % file.size, 1e6)).content.replace(/^\uFFFD+|^\p{Surrogate}/u, '');
    expect(rest).toBe(shown.slice(shown.length - rest.length));
  });
  await fc.assert(property, runs(300));
});

test('in a line of megabytes, each secret is masked in cleaned text, raw bytes and a search', async () => {
  const line = (word, key) => `${word} ${JSON.stringify(key)} `.repeat(1000);
  const text = line(TOKENS.jwt, PRIVATE_KEYS.pkcs8);
  const shown = line(stars(TOKENS.jwt), starredKey(PRIVATE_KEYS.pkcs8));
  const output = store()(text);
  expect((await page(output, 0)).text === shown).toBe(true);
  expect((await page(output, 1_000_000)).text === shown.slice(1_000_000)).toBe(true);
  expect(String(Buffer.concat(await gather(readMaskedChunks(output, 0, output.bytes, mask)))) === shown).toBe(true);
  const search = { matches: (part) => /\w{10}/.test(part), context: 0, mask, stopped: () => false };
  expect(await gather(searchFile(asFile(Buffer.from(text)), search))).toEqual([]);
});

test('what an overwritten line still shows of a secret is masked', async () => {
  const open = store();
  const { github } = TOKENS;
  expect((await page(open(`${github}\rok: \n`), 0)).text).toBe(`ok: ${stars(github.slice(4))}\n`);
  expect((await page(open(`${github}\x1b[9D\x1b[K\n`), 0)).text).toBe(`${stars(github.slice(9))}\n`);
  expect((await page(open(`${github}${'\r1%'.repeat(20_000)}\n`), 0)).text).toBe(`1%${stars(github.slice(2))}\n`);
  const wrapped = `$ echo ${github.slice(0, 30)} \r${github.slice(30)}\n`;
  expect((await page(open(wrapped), 0)).text).toBe(`${'*'.repeat(37)} \n`);
});
