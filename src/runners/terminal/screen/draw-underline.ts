import type { SKRSContext2D } from '@napi-rs/canvas';
import { CELL } from './cell-size.js';
import { toHex } from './palette.js';
import type { Span, UnderlineStyle } from './screen.js';

/** For each pixel of a pattern that repeats, how far below the baseline it has ink. */
const PATTERNS: Record<UnderlineStyle, number[][]> = {
  double: [[1, 3]],
  curly: [[1], [1], [2], [3], [3], [2]],
  dotted: [[2], []],
  dashed: [[2], [2], [2], [2], [2], [2], [], [], []],
};

/** In the context's colour, unless the underline has one of its own. */
export function drawUnderline(context: SKRSContext2D, { col, width, style }: Span, top: number): void {
  const [left, length, baseline] = [col * CELL.width, width * CELL.width, top + CELL.baseline];
  const pattern = style.underlineStyle ? PATTERNS[style.underlineStyle] : [[2]];
  const step = pattern.length === 1 ? length : 1;
  if (style.underlineColour !== undefined) context.fillStyle = toHex(style.underlineColour);
  // One path for the span, since the canvas keeps a record of each call that paints.
  context.beginPath();
  // The pattern counts from the screen's edge, so that it runs on through neighbouring spans.
  for (let x = left; x < left + length; x += step)
    for (const below of pattern[x % pattern.length] ?? []) context.rect(x, baseline + below, step, 1);
  context.fill();
}
