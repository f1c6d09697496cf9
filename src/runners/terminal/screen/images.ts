import type { Terminal } from '@xterm/headless';
import { type ExtendedAttributes, findMarks, HAS_EXTENDED, type ImageRow, type MarkedRun } from './cell-marks.js';
import { CELL } from './cell-size.js';
import { onImage, type SentImage } from './image-sequences.js';
import type { ScreenImage } from './screen.js';
import type { WorkBudget } from './work-limit.js';

// Some programs send a picture as one image for each row.
const KEPT_IMAGES = 256;
const KEPT_BYTES = 12 * 1024 * 1024;
// Text between an image's cells cuts it into strips, and each strip is drawn by itself.
const MAX_STRIPS = 5000;

interface Attributes {
  fg: number;
  bg: number;
  extended: ExtendedAttributes;
}

interface Line {
  replaceCells(from: number, to: number, cell: Attributes): void;
  setCellFromCodepoint(col: number, code: number, width: number, look: Attributes): void;
}

/** The public buffer cannot be changed. */
interface Internals {
  _core: {
    _inputHandler: { lineFeed(): void };
    buffer: {
      x: number;
      y: number;
      ybase: number;
      getNullCell(): Attributes;
      lines: { get(at: number): Line };
    };
  };
}

/** A terminal's latest images, as they were sent. Each takes cells, and so scrolls and is erased as text is. */
export class Images {
  readonly #kept = new Map<number, SentImage>();
  #bytes = 0;
  #lastId = 0;

  constructor(
    private readonly terminal: Terminal,
    budget: WorkBudget,
  ) {
    onImage(terminal, (image) => {
      const rows = Math.ceil(image.height / CELL.height);
      // Each row is both made and filled.
      if (budget.allowsLines(2 * rows)) this.#place(this.#keep(image), image, rows);
    });
  }

  /** Those that show on the screen, or in `scrollback` lines above it. */
  read(scrollback: number, withContent: boolean): ScreenImage[] {
    if (this.#kept.size === 0) return [];
    const { buffer, cols } = this.terminal;
    const runs = findMarks(buffer.active, cols, scrollback, ({ image }) =>
      image && this.#kept.has(image.id) ? image : undefined,
    );
    const byId = new Map<number, MarkedRun<ImageRow>[]>();
    for (const run of runs.slice(-MAX_STRIPS)) {
      const own = byId.get(run.mark.id);
      if (own) own.push(run);
      else byId.set(run.mark.id, [run]);
    }
    return [...byId].map(([id, own]) => ({
      id,
      ...boundsOf(own),
      ...(withContent && { content: contentOf(this.#kept.get(id) as SentImage, own) }),
    }));
  }

  #keep(image: SentImage): number {
    this.#kept.set(++this.#lastId, image);
    this.#bytes += image.bytes.length;
    for (const [id, { bytes }] of this.#kept) {
      if (this.#kept.size <= KEPT_IMAGES && this.#bytes <= KEPT_BYTES) break;
      this.#kept.delete(id);
      this.#bytes -= bytes.length;
    }
    return this.#lastId;
  }

  /** The cursor ends on the image's last row: at its left edge after a sixel, as in xterm, and else behind it. */
  #place(id: number, { format, width }: SentImage, rows: number): void {
    const { buffer, _inputHandler } = (this.terminal as unknown as Internals)._core;
    const { cols } = this.terminal;
    const left = Math.min(buffer.x, cols - 1);
    const right = Math.min(cols, left + Math.ceil(width / CELL.width));
    const Extended = buffer.getNullCell().extended.constructor as new () => ExtendedAttributes;
    for (let row = 0; row < rows; row++) {
      if (row > 0) _inputHandler.lineFeed();
      const marked = { fg: 0, bg: HAS_EXTENDED, extended: Object.assign(new Extended(), { image: { id, row, left } }) };
      const line = buffer.lines.get(buffer.ybase + buffer.y);
      // This also erases the other half of a wide character at either edge.
      line.replaceCells(left, right, buffer.getNullCell());
      for (let col = left; col < right; col++) line.setCellFromCodepoint(col, 0, 1, marked);
    }
    buffer.x = format === 'sixel' ? left : right;
  }
}

function boundsOf(runs: MarkedRun<ImageRow>[]): Pick<ScreenImage, 'row' | 'col' | 'rows' | 'cols'> {
  const [top, bottom] = [runs[0]?.row ?? 0, runs.at(-1)?.row ?? 0];
  const [left, right] = [Math.min(...runs.map(({ from }) => from)), Math.max(...runs.map(({ to }) => to))];
  return { row: top, col: left + 1, rows: bottom - top + 1, cols: right - left };
}

function contentOf({ bytes, ...image }: SentImage, runs: MarkedRun<ImageRow>[]): NonNullable<ScreenImage['content']> {
  const strips = runs.map(({ mark, row, from, to }) => ({ row, from, to, top: row - mark.row, left: mark.left }));
  return { ...image, base64: bytes.toString('base64'), strips };
}
