import type { Mask } from './mask.js';
import { merged, type Range } from './secrets/ranges.js';

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: escape sequences are made of them.
const SEQUENCE = /\x1b(?:\[[0-?]{0,64}[ -/]?(?:[@-~]|$)|[ -/][0-~]|[0-Z]|$)/g;
/** Also strings such as titles, and the space and return with which a line editor goes on in the next row. */
const UNSEEN = new RegExp(
  `\x1b[\\]P_^][^\x07\x1b\n]{0,4096}(?:\x07|\x1b\\\\)?|${SEQUENCE.source}| \r(?!\n)|[\0\x0e\x0f]`,
  'g',
);
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: as above.

/** The secrets in text that still has its escape sequences. One that is split by them gives a range for each part. */
export function findAmongEscapes(text: string, mask: Mask): Range[] {
  const seen = withoutEscapes(text);
  if (seen.length === text.length) return mask.find(text);
  // A sequence may also part a token from the word before it, or hold a secret itself, as a title can.
  const spaced = text.replace(SEQUENCE, (sequence) => ' '.repeat(sequence.length));
  return merged([...mask.find(spaced), ...placeIn(text, mask.find(seen))]);
}

/** As `mask.unfinished`, for such text. */
export function unfinishedAmongEscapes(text: string, mask: Mask): number {
  const seen = withoutEscapes(text);
  const start = mask.unfinished(seen);
  if (start < seen.length) return placeIn(text, [[start, seen.length]])[0]?.[0] ?? text.length;
  const title = text.lastIndexOf('\x1b');
  const inTitle = text.startsWith('\x1b]', title) && !text.includes('\x07', title);
  return inTitle ? title + mask.unfinished(text.slice(title)) : text.length;
}

/** The text as it is seen, but for cursor moves. */
export function withoutEscapes(text: string): string {
  return text.replace(UNSEEN, '');
}

/** Where ranges of the text without its escapes are in the text with them. */
function placeIn(text: string, ranges: Range[]): Range[] {
  const placed: Range[] = [];
  let [from, removed, next] = [0, 0, 0];
  UNSEEN.lastIndex = 0;
  while (next < ranges.length && from < text.length) {
    const unseen = UNSEEN.exec(text) ?? { index: text.length, 0: '' };
    for (let range = ranges[next]; range && range[0] + removed < unseen.index; range = ranges[++next]) {
      const [start, end] = [Math.max(from, range[0] + removed), Math.min(unseen.index, range[1] + removed)];
      if (start < end) placed.push([start, end]);
      if (range[1] + removed > unseen.index) break;
    }
    from = unseen.index + unseen[0].length;
    removed += unseen[0].length;
  }
  return placed;
}
