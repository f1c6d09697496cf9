import { isSecondHalf } from '../piece.js';

/** Positions in a text. `end` is the first that is left out. */
export type Range = [start: number, end: number];

/** The text from `from` to `to`, with a star for each character in `ranges`, which must be merged. */
export function starOut(text: string, ranges: Range[], from = 0, to = text.length): string {
  let [result, at] = ['', from];
  for (const range of ranges) {
    const [start, end] = [Math.max(range[0], from), Math.min(range[1], to)];
    if (start >= end) continue;
    let characters = 1;
    for (let index = start + 1; index < end; index++) if (!isSecondHalf(text, index)) characters++;
    result += text.slice(at, start) + '*'.repeat(characters);
    at = end;
  }
  return result + text.slice(at, to);
}

/** In order, and with none that overlaps or touches another. */
export function merged(ranges: Range[]): Range[] {
  if (ranges.length < 2) return ranges;
  const result: Range[] = [];
  for (const [start, end] of ranges.toSorted((a, b) => a[0] - b[0])) addRange(result, start, end);
  return result;
}

/** `start` must not be before that of the last range. */
export function addRange(ranges: Range[], start: number, end: number): void {
  const last = ranges.at(-1);
  if (last && start <= last[1]) last[1] = Math.max(last[1], end);
  else ranges.push([start, end]);
}
