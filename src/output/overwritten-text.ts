import type { Mask } from './mask.js';

const STAR = 0x2a;
const SPACE = 0x20;
const NEWLINE = 0x0a;
// A progress bar may be redrawn without end, so its past is searched and forgotten after this many characters.
const MAX_WRITTEN = 16_384;

/**
 * All that was written to a line that is overwritten, in the order of writing. What the line still shows of a secret
 * may be too little to know it by.
 */
export class OverwrittenText {
  readonly #written: number[];
  /** For each cell, where in `#written` its character is. */
  readonly #sources: number[];

  constructor(cells: number[]) {
    this.#written = [...cells];
    this.#sources = cells.map((_, at) => at);
  }

  get full(): boolean {
    return this.#written.length > 2 * this.#sources.length + MAX_WRITTEN;
  }

  print(cell: number, codePoint: number): void {
    const last = this.#written.length - 1;
    // A line editor reaches its next row with a space and a return, which may be in the middle of a word.
    if (cell === 0 && this.#written[last] === SPACE) {
      this.#written.pop();
    } else if (this.#sources[cell - 1] !== last) this.#written.push(NEWLINE);
    this.#sources[cell] = this.#written.push(codePoint) - 1;
  }

  /** The cells, with a star in each that holds part of a secret. */
  masked(cells: number[], mask: Mask): number[] {
    const text = toText(this.#written);
    const masked = mask.next({}, text).text;
    if (masked === text) return cells;
    const characters = [...masked];
    return cells.map((cell, at) => {
      const source = this.#sources[at] ?? -1;
      return characters[source] === '*' && this.#written[source] === cell ? STAR : cell;
    });
  }
}

export function toText(cells: number[], from = 0, to = cells.length): string {
  let text = '';
  // A call takes only so many arguments.
  for (let at = from; at < to; at += 8192) text += String.fromCodePoint(...cells.slice(at, Math.min(at + 8192, to)));
  return text;
}
