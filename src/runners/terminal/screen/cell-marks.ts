import type { IBuffer, IBufferLine } from '@xterm/headless';

/** The bit of a cell's background which says that it has extended attributes. */
export const HAS_EXTENDED = 0x10000000;

/** One row of cells of an image. */
export interface ImageRow {
  id: number;
  /** Which of the image's rows it is, and the column of the image's left edge. Both count from 0. */
  row: number;
  left: number;
}

/** xterm.js moves and erases these with their cell, so a link or an image needs no other record of where it is. */
export interface ExtendedAttributes {
  urlId: number;
  underlineStyle: number;
  image?: ImageRow;
}

/** Neighbouring cells with the same mark, from the column `from` up to `to`. */
export interface MarkedRun<Mark> {
  mark: Mark;
  /** From 1 at the top of the screen, so 0 or less in the scrollback. */
  row: number;
  from: number;
  to: number;
}

interface LineView {
  _line: { getBg(col: number): number; _extendedAttrs: Record<number, ExtendedAttributes | undefined> };
}

/** The runs of the screen and of `scrollback` lines above it, in reading order. */
export function findMarks<Mark>(
  buffer: IBuffer,
  cols: number,
  scrollback: number,
  markOf: (attributes: ExtendedAttributes) => Mark | undefined,
): MarkedRun<Mark>[] {
  const runs: MarkedRun<Mark>[] = [];
  for (let at = Math.max(0, buffer.baseY - scrollback); at < buffer.length; at++) {
    const line = (buffer.getLine(at) as IBufferLine & LineView)._line;
    let run: MarkedRun<Mark> | undefined;
    for (let col = 0; col < cols; col++) {
      const attributes = line.getBg(col) & HAS_EXTENDED ? line._extendedAttrs[col] : undefined;
      const mark = attributes && markOf(attributes);
      if (mark === undefined) run = undefined;
      else if (run?.mark === mark) run.to++;
      else {
        run = { mark, row: at - buffer.baseY + 1, from: col, to: col + 1 };
        runs.push(run);
      }
    }
  }
  return runs;
}
