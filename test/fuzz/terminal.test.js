import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planLaunch } from '../../src/runners/terminal/launch-plan.ts';
import { ProfileFiles } from '../../src/runners/terminal/profile-files.ts';
import { MarkerReader } from '../../src/runners/terminal/prompt-markers.ts';
import { MainScreenFilter } from '../../src/runners/terminal/run/main-screen.ts';
import { toAnsi } from '../../src/runners/terminal/screen/ansi.ts';
import { Emulator } from '../../src/runners/terminal/screen/emulator.ts';
import { findHighlights } from '../../src/runners/terminal/screen/highlights.ts';
import { screenText, unwrappedText } from '../../src/runners/terminal/screen/screen.ts';
import { scratch } from '../support/fixtures.js';
import { mask, SECRET } from '../support/raw-output.js';
import { check, checkLarge, cutAt, cuts, fill, finish, pump, pumpOf, textOf } from './fuzzing.js';

const MARKERS = [
  ...'\x1b\x07;a\n',
  '\x1b]633;',
  '\x1b]6',
  'C',
  'D;1',
  'P;Cwd=\\x0a',
  ';nonce\x07',
  '\x1b]633;C;nonce\x07',
];
const SWITCHES = [...'\x1b[?hla', '\x1b[?', '1049', '47', '\x1b[?1049h', '\x1b[?47l'];

function readMarkers(chunks) {
  const reader = new MarkerReader('nonce');
  const parts = [...chunks.flatMap((chunk) => reader.read(chunk)), reader.rest() ?? Buffer.alloc(0)];
  return parts.map((part) => (Buffer.isBuffer(part) ? part : JSON.stringify(part))).join('');
}

function mainScreen(chunks) {
  const filter = new MainScreenFilter();
  return chunks.map((chunk) => filter.filter(chunk)).join('');
}

test.each([
  ['prompt markers', MARKERS, readMarkers],
  ['switches of the screen', SWITCHES, mainScreen],
])('%s are found wherever the chunks end', (_what, pieces, read) => {
  const property = fc.property(textOf(pieces), cuts, (text, places) => {
    expect(read(cutAt(Buffer.from(text), places))).toBe(read([Buffer.from(text)]));
  });
  check(property, 300);
});

test('little is held back for a prompt marker that never ends', () => {
  const property = fc.property(pumpOf([...';aé', ']633;', 'nonce', 'P;Cwd=']), (parts) => {
    const reader = new MarkerReader('nonce');
    finish(() => reader.read(Buffer.from(`\x1b]633;${pump(parts, 200_000)}`)));
    expect(reader.rest()?.length ?? 0).toBeLessThanOrEqual(16 * 1024);
  });
  checkLarge(property, 4);
});

function draw(output, answer, size = { cols: 20, rows: 5 }) {
  const emulator = new Emulator(size, 100, answer);
  emulator.write(Buffer.from(output));
  return emulator;
}

const number = fc.constantFrom('', 0, 1, 2, 6, 7, 14, 25, 38, 300, 1049, 9999, 2 ** 31, '5:1');
const sequence = fc
  .tuple(
    fc.constantFrom('', '', '?', '>'),
    fc.array(number, { maxLength: 3 }),
    textOf([...'@ABCDGHIJKLMPSTXZbdhlmnqrtu'], 1),
  )
  .map(([prefix, numbers, final]) => `\x1b[${prefix}${numbers.join(';')}${final}`);
const printed = textOf(
  [...'a日\u0301🌍\r\n\t\b\x07;?1', SECRET, ...['c', 'M', '7', '8', '#8', ']0;', ']4;', ']10;'].map((s) => `\x1b${s}`)],
  4,
);

test('any output and resize give a screen of the terminal’s size, in every format', async () => {
  const output = fc.array(fc.oneof(sequence, printed), { maxLength: 20 }).map((parts) => parts.join(''));
  const size = fc.record({ cols: fc.integer({ min: 2, max: 30 }), rows: fc.integer({ min: 2, max: 8 }) });
  const property = fc.asyncProperty(output, size, output, async (before, { cols, rows }, after) => {
    const emulator = draw(before);
    emulator.resize({ cols, rows });
    emulator.write(Buffer.from(after));
    const screen = await emulator.screen(mask);
    const { col, row } = screen.cursor;
    expect([screen.lines.length, col >= 1 && col <= cols, row >= 1 && row <= rows]).toEqual([rows, true, true]);
    expect(screenText(screen) + screen.title).not.toContain(SECRET);
    await Promise.all([unwrappedText(screen), ...toAnsi(screen), findHighlights(screen, 60)]);
    emulator.snapshot();
  });
  await check(property, 100);
});

const shown = async (...args) => screenText(await finish(() => draw(...args)).screenWithScrollback(mask, 10_000));

test.each([...'LMST'])('a flood of ESC [ 10000 %s clears the screen', async (final) => {
  expect(await shown(`a\x1b[H${`\x1b[10000${final}`.repeat(10_000)}b`)).toBe('b');
});

test('a character is repeated, but not without end', async () => {
  const count = async (output) => (await shown(output, undefined, { cols: 200, rows: 5 })).replaceAll('\n', '').length;
  expect(await count('a\x1b[15000b'.repeat(10))).toBe(15_010);
  expect(await count(`a${'\u0301'.repeat(99)}\x1b[2000b`)).toBe(100);
  expect(await count(`a${'\u0301'.repeat(99)}\x1b[2b`)).toBe(300);
});

test('a query of a megabyte gets few answers', () => {
  const answers = [];
  finish(() => draw(`\x1b]4;${fill('1')}\x07\x1b]4;${fill('1;?;', 20_000)}\x07`, (answer) => answers.push(answer)));
  expect(answers).toHaveLength(2048);
});

test('no profile’s prompt is slow to tell from a long line', () => {
  const profiles = new ProfileFiles(scratch()).readable();
  const patterns = profiles.flatMap(({ prompt, continuation }) => [prompt, continuation]).filter(Boolean);
  for (const line of [...' (.>a'].map((character) => `${fill(character)}!`))
    expect(finish(() => patterns.filter((pattern) => pattern.test(line)))).toEqual([]);
});

test('a program with a very long number in its name has no profile', () => {
  const [program, files] = [{ cmd: `${fill('1')}a`, profile: null, args: null }, new ProfileFiles(scratch())];
  const { profiles } = finish(() => planLaunch(program, files, { userShell: 'sh', scripts: '/' }));
  expect(profiles.filter(({ guest }) => !guest)).toEqual([]);
});
