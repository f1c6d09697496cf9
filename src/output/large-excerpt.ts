import type { CleanText } from './clean-text.js';
import type { Excerpt } from './excerpt.js';
import { HEAD_SHARE, readPage } from './excerpt.js';

// The end of a page is found in memory, within this many characters.
const GATHERED_CHARS = 128 * 1024;

/** An excerpt that is too large to hold. `parts` reads the output again each time that it is iterated. */
export interface LargeExcerpt extends Omit<Excerpt, 'text'> {
  parts: AsyncIterable<string>;
}

/** As `readPage`. */
export async function measurePage(
  source: CleanText,
  from: number,
  max: number,
): Promise<LargeExcerpt & { chars: number; last: string }> {
  const start = await skip(source, from, max - GATHERED_CHARS);
  const { text, ...position } = await readPage(source, start.offset, max - start.chars);
  const parts = {
    async *[Symbol.asyncIterator]() {
      let left = start.chars;
      for await (const part of left > 0 ? source.texts(from) : []) {
        yield part;
        left -= part.length;
        if (left <= 0) break;
      }
      yield text;
    },
  };
  return { ...position, parts, chars: start.chars + text.length, last: text };
}

/** As `readStartAndEnd`. */
export async function measureStartAndEnd(
  source: CleanText,
  from: number,
  max: number,
  describeGap: (from: number, to: number) => string,
): Promise<LargeExcerpt> {
  const whole = await measurePage(source, from, max);
  if (!whole.truncated) return whole;
  const room = max - describeGap(source.output.bytes, source.output.bytes * 2).length - 2;
  const head = await measurePage(source, from, Math.floor(room * HEAD_SHARE));
  const tail = await startOfLast(source, head.nextOffset, room - head.chars);
  const parts = {
    async *[Symbol.asyncIterator]() {
      yield* head.parts;
      yield `${head.last.endsWith('\n') ? '' : '\n'}${describeGap(head.nextOffset, tail)}\n`;
      yield* source.texts(tail);
    },
  };
  return { parts, truncated: true, nextOffset: head.nextOffset };
}

/** Passes over as many whole pieces as have at most `max` characters, but never the last piece. */
async function skip(source: CleanText, from: number, max: number): Promise<{ offset: number; chars: number }> {
  let [found, chars] = [{ offset: from, chars: 0 }, 0];
  for await (const piece of source.pieces(from)) {
    if (chars > max) break;
    if (chars > 0) found = { offset: piece.offsetOf(0), chars };
    chars += piece.text.length;
  }
  return found;
}

/** The first piece from which at most `max` characters are left. */
async function startOfLast(source: CleanText, floor: number, max: number): Promise<number> {
  // Escape sequences and lines that `grep` drops take bytes and give no text, so the window may have to grow.
  for (let window = max + GATHERED_CHARS; ; window *= 8) {
    const from = Math.max(floor, source.output.bytes - window);
    let left = 0;
    for await (const part of source.texts(from)) left += part.length;
    if (left <= max && from > floor) continue;
    for await (const piece of source.pieces(from)) {
      if (left <= max) return piece.offsetOf(0);
      left -= piece.text.length;
    }
    return source.output.bytes;
  }
}
