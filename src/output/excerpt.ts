import type { CleanText } from './clean-text.js';
import { indexAt, isSecondHalf, joinPieces, type Piece } from './piece.js';

// The end of a long output, where errors and summaries are, gets the larger share.
export const HEAD_SHARE = 0.4;
// A cut moves to the nearest line end if that gives up no more than this share of the room.
const LINE_SLACK = 0.2;

export interface Excerpt {
  text: string;
  truncated: boolean;
  /** The raw position of the first byte that the text does not cover. */
  nextOffset: number;
}

/** One unbroken stretch of at most `max` characters. Pages that follow `nextOffset` join to exactly the whole. */
export async function readPage(source: CleanText, from: number, max: number): Promise<Excerpt> {
  return cutPage(await readAtLeast(source, from, max + 1), max);
}

/** All of the text if it fits, else its start and end around the words that `describeGap` gives. */
export async function readStartAndEnd(
  source: CleanText,
  from: number,
  max: number,
  describeGap: (from: number, to: number) => string,
): Promise<Excerpt> {
  const start = await readAtLeast(source, from, max + 1);
  if (start.text.length <= max) return cutPage(start, max);

  const { bytes } = source.output;
  const longestGap = describeGap(bytes, bytes * 2).length + 2;
  // A very small budget is spent on output alone.
  const room = max >= 2 * longestGap ? max - longestGap : max;
  const head = cutPage(start, Math.floor(room * HEAD_SHARE));
  const tail = await readLast(source, head.nextOffset, Math.max(0, room - head.text.length));
  const gap = `${head.text.endsWith('\n') ? '' : '\n'}${describeGap(head.nextOffset, tail.offset)}\n`;
  return { text: head.text + gap + tail.text, truncated: true, nextOffset: head.nextOffset };
}

async function readAtLeast(source: CleanText, from: number, length: number): Promise<Piece> {
  const pieces: Piece[] = [];
  let total = 0;
  for await (const piece of source.pieces(from)) {
    pieces.push(piece);
    total += piece.text.length;
    if (total >= length) return joinPieces(pieces, piece.offsetOf(piece.text.length));
  }
  return joinPieces(pieces, source.end);
}

function cutPage(piece: Piece, max: number): Excerpt {
  const { text } = piece;
  if (text.length <= max) return { text, truncated: false, nextOffset: piece.offsetOf(text.length) };
  const lineEnd = text.lastIndexOf('\n', max - 1) + 1;
  const wanted = piece.offsetOf(lineEnd >= max * (1 - LINE_SLACK) ? lineEnd : max);
  // What came from one raw position, such as the halves of an emoji, stays together. A page is never empty.
  const cut = indexAt(piece, wanted) || indexAt(piece, wanted + 1);
  return { text: text.slice(0, cut), truncated: true, nextOffset: piece.offsetOf(cut) };
}

async function readLast(source: CleanText, floor: number, max: number): Promise<{ text: string; offset: number }> {
  // Escape sequences and lines that `grep` drops take bytes and give no text, so the window may have to grow.
  for (let window = max * 2 + 64; ; window *= 8) {
    const from = Math.max(floor, source.output.bytes - window);
    let pieces: Piece[] = [];
    let first = 0;
    let total = 0;
    for await (const piece of source.pieces(from)) {
      pieces.push(piece);
      total += piece.text.length;
      for (let oldest = pieces[first]; oldest && total - oldest.text.length > max; oldest = pieces[++first]) {
        total -= oldest.text.length;
      }
      if (first * 2 > pieces.length) [pieces, first] = [pieces.slice(first), 0];
    }
    if (total <= max && from > floor) continue;

    const { text, offsetOf } = joinPieces(pieces.slice(first), source.output.bytes);
    let cut = Math.max(0, text.length - max);
    const nextLine = text.indexOf('\n', cut - 1) + 1;
    if (cut > 0 && nextLine > 0 && nextLine - cut <= max * LINE_SLACK) cut = nextLine;
    if (isSecondHalf(text, cut)) cut++;
    return { text: text.slice(cut), offset: offsetOf(cut) };
  }
}
