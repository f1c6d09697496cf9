import { Cleaner } from './cleaner.js';
import { withoutEscapes } from './escaped-text.js';
import { LOOK_BACK, type Mask } from './mask.js';
import type { Pattern } from './pattern.js';
import { testEach } from './pattern.js';
import { indexAt, type Piece, slicePiece } from './piece.js';
import { afterNewlines, type RawOutput, readForCleaning, readLatin1, tailStart } from './raw-output.js';

// Cleaning starts at the beginning of the line, so that a page may start anywhere in it. In a longer line it starts
// this far back, which only matters to a line that is also overwritten or holds an escape sequence of this size.
const MAX_LOOK_BACK = 256 * 1024;

export interface TextOptions {
  mask: Mask;
  /** More output may come, so the last line may not be whole. */
  growing: boolean;
  /** Keeps only the lines that match. */
  grep?: Pattern | undefined;
  /** Leaves out a last line that is still being redrawn, as a progress bar is: a later page gives it once, finished. */
  paging?: boolean;
  /** Called between chunks. It throws if nobody wants the text any more. */
  check?(): void;
}

/** A cursor over the cleaned text of some output. */
export class CleanText {
  /** The raw position to go on from, once `pieces` has run to its end. */
  end: number;

  constructor(
    readonly output: RawOutput,
    private readonly options: TextOptions,
  ) {
    this.end = output.bytes;
  }

  /** The text that came from raw position `from` or later. */
  async *pieces(from: number): AsyncGenerator<Piece> {
    if (from >= this.output.bytes) return;
    const start = await cleaningStart(this.output, from);
    const cleaner = new Cleaner(start, this.options.mask);
    for await (const chunk of readForCleaning(this.output, start)) {
      this.options.check?.();
      yield* await this.#select(cleaner.write(chunk), from);
    }
    if (!this.options.growing) {
      yield* await this.#select(cleaner.end(), from);
      return;
    }
    const last = cleaner.peek();
    const unsettled = cleaner.redrawing || this.options.grep !== undefined;
    this.end = Math.max(from, last.offsetOf(unsettled ? 0 : last.text.length));
    if (!unsettled || !this.options.paging) yield* await this.#select([last], from);
  }

  async *texts(from: number): AsyncGenerator<string> {
    for await (const { text } of this.pieces(from)) yield text;
  }

  /** What `end` will be, without reading more than the last line. */
  async findEnd(from: number): Promise<number> {
    if (!this.options.growing) return this.end;
    const lastLine = Math.max(from, await lineStart(this.output, this.output.bytes));
    for await (const _ of this.pieces(lastLine));
    return this.end;
  }

  /** Where the last `lines` lines start, counting only those that `grep` keeps. */
  async tailStart(lines: number): Promise<number> {
    if (!this.options.grep || lines === 0) return tailStart(this.output, lines);
    const starts: number[] = [];
    let count = 0;
    for await (const line of this.pieces(0)) starts[count++ % lines] = line.offsetOf(0);
    return starts[count < lines ? 0 : count % lines] ?? this.output.bytes;
  }

  async #select(pieces: Piece[], from: number): Promise<Piece[]> {
    const { grep } = this.options;
    const kept = grep ? await matchingLines(pieces, grep) : pieces;
    return kept
      .map((piece) => (piece.offsetOf(0) >= from ? piece : startingAt(piece, from)))
      .filter(({ text }) => text);
  }
}

/** Where to start for the text from `position` on: at its line, or further back if a private key may reach into it. */
export async function cleaningStart(output: RawOutput, position: number): Promise<number> {
  const start = await lineStart(output, position);
  const earlier = Math.max(0, start - LOOK_BACK);
  // A line that is longer than the look-back holds all that matters itself.
  if (position - start >= LOOK_BACK) return start;
  return withoutEscapes(readLatin1(output, earlier, start)).includes('PRIVATE KEY') ? earlier : start;
}

export function lineStart(output: RawOutput, position: number): Promise<number> {
  return afterNewlines(output, 1, position, Math.max(0, position - MAX_LOOK_BACK));
}

export function startingAt(piece: Piece, from: number): Piece {
  const index = indexAt(piece, from);
  // Whoever read up to `from` while the line grew has seen text that was overwritten since, and needs the line again.
  const outdated = (piece.overwrittenAt ?? -1) >= from && piece.offsetOf(index) !== from;
  if (!outdated) return slicePiece(piece, index);
  return { text: piece.text, offsetOf: (at) => Math.max(from, piece.offsetOf(at)) };
}

async function matchingLines(blocks: Piece[], grep: Pattern): Promise<Piece[]> {
  const split = blocks.map(({ text }) => (text === '' ? [] : text.replace(/\n$/, '').split('\n')));
  const matches = await testEach(grep, split.flat());
  const lines: Piece[] = [];
  let index = 0;
  for (const [at, block] of blocks.entries()) {
    let start = 0;
    for (const { length } of split[at] ?? []) {
      if (matches[index++]) lines.push(slicePiece(block, start, start + length + 1));
      start += length + 1;
    }
  }
  return lines;
}
