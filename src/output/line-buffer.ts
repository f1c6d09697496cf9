import type { Mask } from './mask.js';
import type { Piece } from './piece.js';

// A move further right than any terminal is wide is cut short, so that a few bytes cannot ask for megabytes of spaces.
const MAX_JUMP = 256;

/** One line of a terminal: text can be overwritten and erased until the line ends. */
export class LineBuffer {
  #cells: number[] = [];
  /** Where each cell was first written. Unlike its last write, that rises along the line, so it can bound a page. */
  #offsets: number[] = [];
  #cursor = 0;
  #wentBack = false;
  #overwrittenAt: number | undefined;

  constructor(private readonly mask: Mask) {}

  get length(): number {
    return this.#cells.length;
  }

  get untouched(): boolean {
    return this.#cells.length === 0 && this.#cursor === 0 && !this.redrawn;
  }

  print(codePoint: number, offset: number): void {
    if (this.#cursor < this.#cells.length) {
      this.#cells[this.#cursor++] = codePoint;
      this.#overwrittenAt = offset;
      return;
    }
    while (this.#cells.length < this.#cursor) this.append(0x20, offset);
    this.append(codePoint, offset);
    this.#cursor++;
  }

  append(codePoint: number, offset: number): void {
    this.#cells.push(codePoint);
    this.#offsets.push(offset);
  }

  moveTo(column: number): void {
    this.#wentBack ||= column <= this.#cursor;
    this.#cursor = Math.max(0, Math.min(column, this.#cells.length + MAX_JUMP));
  }

  /** A line with a carriage return or backspace in it is about to be redrawn, if it has not been yet. */
  get redrawn(): boolean {
    return this.#wentBack || this.#overwrittenAt !== undefined;
  }

  moveBy(columns: number): void {
    this.moveTo(this.#cursor + columns);
  }

  /** As `ESC [ n K`: 0 erases from the cursor on, 1 up to it, 2 the whole line. */
  erase(mode: number, offset: number): void {
    const keep = mode === 0 ? this.#cursor : 0;
    if (keep >= this.#cells.length) return;
    this.#overwrittenAt = offset;
    if (mode === 1 && this.#cursor < this.#cells.length - 1) this.#cells.fill(0x20, 0, this.#cursor + 1);
    else {
      this.#cells.length = keep;
      this.#offsets.length = keep;
    }
  }

  /** The first `count` cells. `end` is the raw position that follows the whole line. */
  peek(end: number, count = this.#cells.length): Piece {
    let cells = this.#cells;
    let text = toText(cells);
    const masked = this.mask(text);
    if (masked !== text) cells = Array.from(masked, (character) => character.codePointAt(0) ?? 0);
    text = count === cells.length ? masked : toText(cells.slice(0, count));

    let offsets = this.#offsets.slice(0, count);
    if (text.length > count)
      offsets = offsets.flatMap((offset, at) => ((cells[at] ?? 0) > 0xffff ? [offset, offset] : offset));
    const after = this.#offsets[count] ?? end;
    return { text, offsetOf: (index) => offsets[index] ?? after, overwrittenAt: this.#overwrittenAt };
  }

  /** Takes all but the last `keep` cells. A secret that reaches into those stays hidden there too. */
  take(end: number, keep: number): Piece {
    const count = this.#cells.length - keep;
    const piece = this.peek(end, count);
    const around = this.#cells.slice(Math.max(0, count - keep));
    this.#cells = keep
      ? Array.from(this.mask(toText(around)), (character) => character.codePointAt(0) ?? 0).slice(-keep)
      : [];
    this.#offsets = this.#offsets.slice(count);
    this.#cursor = keep ? Math.max(0, this.#cursor - count) : 0;
    this.#overwrittenAt = undefined;
    this.#wentBack = false;
    return piece;
  }
}

function toText(cells: number[]): string {
  let text = '';
  // A call takes only so many arguments.
  for (let at = 0; at < cells.length; at += 8192) text += String.fromCodePoint(...cells.slice(at, at + 8192));
  return text;
}
