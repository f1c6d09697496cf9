import type { Mask, MaskState } from './mask.js';
import { OverwrittenText, toText } from './overwritten-text.js';
import type { Piece } from './piece.js';

// A move further right than any terminal is wide is cut short, so that a few bytes cannot ask for megabytes of spaces.
const MAX_JUMP = 256;
// A few bytes can blank a long line again and again. After this many cells, an erase reaches no further than it would
// in one row of the widest terminal.
const MAX_ERASED = 65_536;
const ROW_CELLS = 512;

/** One line of a terminal: text can be overwritten and erased until the line ends. */
export class LineBuffer {
  #cells: number[] = [];
  /** Where each cell was first written. Unlike its last write, that rises along the line, so it can bound a page. */
  #offsets: number[] = [];
  #cursor = 0;
  #erased = 0;
  #wentBack = false;
  #overwrittenAt: number | undefined;
  #maskState: MaskState = {};
  #past: OverwrittenText | undefined;

  constructor(private readonly mask: Mask) {}

  get length(): number {
    return this.#cells.length;
  }

  get untouched(): boolean {
    return this.#cells.length === 0 && this.#cursor === 0 && !this.redrawn;
  }

  print(codePoint: number, offset: number): void {
    if (this.#past?.full) [this.#cells, this.#past] = [this.#past.masked(this.#cells, this.mask), undefined];
    if (this.#cursor < this.#cells.length) this.#past ??= new OverwrittenText(this.#cells);
    this.#past?.print(this.#cursor, codePoint);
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
    this.#past ??= new OverwrittenText(this.#cells);
    const reach = this.#erased > MAX_ERASED ? ROW_CELLS : Number.POSITIVE_INFINITY;
    this.#erased += this.#cursor - keep;
    if (mode === 1 && this.#cursor < this.#cells.length - 1)
      this.#cells.fill(0x20, Math.max(0, this.#cursor - reach), this.#cursor + 1);
    else {
      this.#cursor = Math.min(this.#cursor, keep + reach);
      this.#cells.length = keep;
      this.#offsets.length = keep;
    }
  }

  /** The line as it stands. `end` is the raw position that follows it. */
  peek(end: number): Piece {
    return this.#masked(end, this.#cells.length).piece;
  }

  /** How many characters at the line's end may be the start of a secret. */
  get unfinished(): number {
    const text = toText(this.#cells);
    return text.length - this.mask.unfinished(text, this.#maskState);
  }

  /** Masks whole lines that need no cleaning, in place of this one. It refuses if their positions would not hold. */
  passLines(piece: Piece): Piece | undefined {
    const { text, state } = this.mask.next(this.#maskState, piece.text);
    if (text.length !== piece.text.length) return undefined;
    this.#maskState = state;
    return { ...piece, text };
  }

  /** Takes all but the last `keep` cells. */
  take(end: number, keep: number): Piece {
    const count = this.#cells.length - keep;
    const { piece, state } = this.#masked(end, count);
    this.#maskState = state;
    this.#past = undefined;
    this.#cells = this.#cells.slice(count);
    this.#offsets = this.#offsets.slice(count);
    this.#cursor = keep ? Math.max(0, this.#cursor - count) : 0;
    this.#overwrittenAt = undefined;
    this.#wentBack = false;
    this.#erased = 0;
    return piece;
  }

  #masked(end: number, count: number): { piece: Piece; state: MaskState } {
    const cells = this.#cells;
    let { text, state } = this.mask.next(this.#maskState, toText(cells, 0, count), toText(cells, count));
    const past = this.#past?.masked(cells, this.mask) ?? cells;
    if (past !== cells) text = [...text].map((shown, at) => (past[at] === cells[at] ? shown : '*')).join('');
    let offsets = this.#offsets.slice(0, count);
    if (text.length > count) {
      const characters = [...text];
      offsets = offsets.flatMap((offset, at) => (characters[at]?.length === 2 ? [offset, offset] : offset));
    }
    const after = this.#offsets[count] ?? end;
    return { piece: { text, offsetOf: (index) => offsets[index] ?? after, overwrittenAt: this.#overwrittenAt }, state };
  }
}
