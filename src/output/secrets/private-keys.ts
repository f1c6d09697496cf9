import type { Range } from './ranges.js';

/** A key whose BEGIN line has been seen, and whose body may go on. */
export interface OpenKey {
  /** Where in its line the last part of the key started. What `cat -n`, `grep` or indentation add comes before. */
  column: number;
  /** The characters and lines since that part. */
  gap: number;
  lines: number;
  inBody: boolean;
  /** Each line starts with a diff's `+`, which is also a digit of base64. */
  added: boolean;
}

export interface KeySearch {
  ranges: Range[];
  /** What to search the next line with. */
  open: OpenKey | undefined;
  /** Where the text ends in what may become a line of a key, or else its length. */
  unfinished: number;
}

// Headers such as `Proc-Type:` come before the body. After more than this, the BEGIN line was a mere mention.
export const MAX_GAP = { chars: 1000, lines: 8 };
// Base64 this long is no word or name. A key's lines have 64 to 76 characters.
export const FULL_LINE_CHARS = 40;
// Less is enough where the next line of the key would start.
const ALIGNED_CHARS = 16;
const MAX_PREFIX_CHARS = 256;

const BEGIN = /BEGIN [A-Z0-9 ]{0,40}PRIVATE KEY(?: BLOCK)? ?-{4,5}/g;
const END = /END [A-Z0-9 ]{0,40}PRIVATE KEY(?: BLOCK)? ?-{4,5}/g;
/** A BEGIN or END line, a line end (also as `\n`), `\r` or `\t`, or base64 with the escapes that JSON allows. */
const PART =
  /(-{4,5} ?(?:BEGIN|END) )|(\n|\\{1,4}n)|\\{1,4}[rt]|((?:[A-Za-z0-9+/=]|\\{1,4}(?:\/|u00[23][bBdDfF])){1,4096})/g;
const PGP_CHECKSUM = /^\+?=[^=]{4}$/;
const WORD_OR_NUMBER = /^(?:[A-Za-z][a-z]{0,11}|\d{1,12}|[+/=]+)$/;

/**
 * The bodies of PEM, OpenSSH and PGP private keys. A line is judged by itself and what came before, so the result is
 * the same whether or not the END line has come. `open` is from the search of the lines before `text`.
 */
export function findPrivateKeys(text: string, open?: OpenKey): KeySearch {
  const search: KeySearch = { ranges: [], open: undefined, unfinished: text.length };
  let at = open ? readBody(text, 0, 0, { ...open }, search) : 0;
  if (!text.includes('PRIVATE KEY', at)) return search;
  for (;;) {
    BEGIN.lastIndex = at;
    const begin = BEGIN.exec(text);
    if (!begin) return search;
    const dashes = Math.max(0, begin.index - 5);
    const key = { ...keyAt(text, dashes), added: text[dashes - 1] === '+' };
    at = readBody(text, BEGIN.lastIndex, dashes - key.column, key, search);
  }
}

/** The bodies that lead up to an END line, for text that may start inside a key, as a screen or a diff does. */
export function findKeyEndings(text: string): Range[] {
  if (!text.includes('PRIVATE KEY')) return [];
  const search: KeySearch = { ranges: [], open: undefined, unfinished: text.length };
  let [floor, readTo] = [0, 0];
  for (const end of text.matchAll(END)) {
    const before = text.slice(floor, end.index);
    let [first, last] = [-1, Number.NEGATIVE_INFINITY];
    const adjoins = (at: number) => at - last < MAX_PREFIX_CHARS && before.slice(last, at).split('\n').length <= 4;
    PART.lastIndex = 0;
    for (const { 0: part, 1: marker, 3: run, index } of before.matchAll(PART)) {
      if (marker) last = Number.NEGATIVE_INFINITY;
      if (!run || !isFullLine(run)) continue;
      if (!adjoins(index)) first = index;
      last = index + part.length;
    }
    // A body goes on past an END line that lacks its first dashes, and is not read again for each such line.
    if (readTo <= end.index && adjoins(before.length)) {
      const key = { ...keyAt(text, floor + first), added: before.endsWith('+-----') };
      readTo = readBody(text, floor + first, floor + first - key.column, key, search);
    }
    floor = end.index + end[0].length;
  }
  return search.ranges;
}

function keyAt(text: string, at: number): OpenKey {
  const before = text.slice(Math.max(0, at - MAX_PREFIX_CHARS), at);
  return { column: before.length - before.lastIndexOf('\n') - 1, gap: 0, lines: 0, inBody: false, added: false };
}

/** Gives the position at which the key is over. */
function readBody(text: string, from: number, firstLineStart: number, key: OpenKey, search: KeySearch): number {
  let [lineStart, lastEnd] = [firstLineStart, from - key.gap];
  PART.lastIndex = from;
  for (let part = PART.exec(text); part; part = PART.exec(text)) {
    const { 1: marker, 2: lineEnd, 3: run, index } = part;
    const end = PART.lastIndex;
    if (marker || index - lastEnd > MAX_GAP.chars || (lineEnd === '\n' && ++key.lines > MAX_GAP.lines)) return index;
    if (lineEnd) lineStart = end;
    if (!run) continue;
    const start = key.added && index === lineStart && run[0] === '+' ? index + 1 : index;
    const aligned = Math.abs(start - lineStart - key.column) <= 1 && start < end;
    // An unquoted variable has spaces where its lines ended.
    const next = key.lines <= 1 && (aligned || (key.lines === 0 && index - lastEnd <= 2));
    const goesOn = isFullLine(run) || (next && run.length >= ALIGNED_CHARS && /[A-Z]/.test(run));
    if (goesOn || (next && (key.inBody ? !WORD_OR_NUMBER.test(run) : PGP_CHECKSUM.test(run)))) {
      search.ranges.push([start, end]);
      Object.assign(key, { column: start - lineStart, lines: 0, inBody: goesOn });
      lastEnd = end;
    } else if (end === text.length && (next || (aligned && !key.inBody) || run.length >= ALIGNED_CHARS))
      search.unfinished = index;
  }
  search.open = { ...key, gap: text.length - lastEnd };
  return text.length;
}

/** Hashes and most paths have no capitals. */
function isFullLine(run: string): boolean {
  return run.length >= FULL_LINE_CHARS && /[A-Z]/.test(run);
}
