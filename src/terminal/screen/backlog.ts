import { MAX_SIZE, SCROLLBACK_LINES } from '../limits.js';

const LINE_END = Buffer.from('\r\n');
const NOTHING: Buffer = Buffer.alloc(0);
// After this many lines, all that came before has left both the screen and the scrollback.
const KEPT_LINES = SCROLLBACK_LINES + MAX_SIZE.rows;
// What is held has to be parsed in one go when somebody looks.
const MAX_HELD_BYTES = 2 * 1024 * 1024;
const MAX_LINE_BYTES = 64 * 1024;

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they are what is looked for.
/** Anything that can do more than print, set colours, or erase within its line. */
const REACHES_FURTHER = /[\x07\x0e\x0f\x18\x1a]|\xc2[\x80-\x9f]|\x1b(?!\[[\d;:]*[mK]|(\[[\d;:]*)?$)/;
const COLOURS = /\x1b\[[\d;:]*m/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: they are what is looked for.
const RESETS = ['\x1b[m', '\x1b[0m', '\x1b[00m'];

/**
 * Spares the emulator the part of a flood that nobody could see. Plain lines are held until the screen is wanted, and
 * those that have scrolled out of reach by then are never parsed. They change no mode and ask no question.
 */
export class Backlog {
  /** Each ends with a line. */
  #blocks: { bytes: Buffer; lines: number }[] = [];
  #unfinished = NOTHING;
  #bytes = 0;
  #lines = 0;
  /** Plain lines that were parsed in a row. After a screenful, the cursor is at the bottom and no sequence is open. */
  #leadIn = 0;

  constructor(private readonly parse: (bytes: Buffer) => void) {}

  /** How much of the last output is not parsed yet. */
  get heldBytes(): number {
    return this.#bytes + this.#unfinished.length;
  }

  add(chunk: Buffer): void {
    // A copy, which may be kept.
    const bytes = Buffer.concat([this.#unfinished, chunk]);
    const end = bytes.includes(LINE_END) ? bytes.lastIndexOf(LINE_END) + LINE_END.length : 0;
    const plain = bytes.length - end < MAX_LINE_BYTES && !REACHES_FURTHER.test(bytes.toString('latin1'));
    if (!plain || (this.#leadIn < MAX_SIZE.rows && end === 0)) {
      this.#unfinished = bytes;
      this.flush();
      return;
    }
    const block = { bytes: bytes.subarray(0, end), lines: countLines(bytes, end) };
    this.#unfinished = bytes.subarray(end);
    if (this.#leadIn >= MAX_SIZE.rows) this.#hold(block);
    else {
      const leadIn = this.#leadIn + block.lines;
      this.parse(block.bytes);
      if (leadIn < MAX_SIZE.rows) this.flush();
      this.#leadIn = leadIn;
    }
  }

  flush(): void {
    for (const { bytes } of this.#blocks.splice(0)) this.parse(bytes);
    this.parse(this.#unfinished);
    this.#unfinished = NOTHING;
    this.#bytes = 0;
    this.#lines = 0;
    this.#leadIn = 0;
  }

  #hold(block: { bytes: Buffer; lines: number }): void {
    if (block.lines === 0) return;
    this.#blocks.push(block);
    this.#bytes += block.bytes.length;
    this.#lines += block.lines;
    for (let [oldest] = this.#blocks; oldest; [oldest] = this.#blocks) {
      const outOfReach = this.#lines - oldest.lines >= KEPT_LINES;
      if (!outOfReach && this.#bytes <= MAX_HELD_BYTES) return;
      this.parse(outOfReach ? lastingColours(oldest.bytes) : oldest.bytes);
      this.#blocks.shift();
      this.#bytes -= oldest.bytes.length;
      this.#lines -= oldest.lines;
    }
  }
}

function countLines(bytes: Buffer, end: number): number {
  let count = 0;
  for (let at = 0; at < end; at++) if (bytes[at] === 0x0a) count++;
  return count;
}

/** The sequences whose effect outlasts these lines. */
function lastingColours(bytes: Buffer): Buffer {
  if (!bytes.includes(0x1b)) return NOTHING;
  const text = bytes.toString('latin1');
  const reset = RESETS.reduce(
    (last, sequence) => (text.includes(sequence, last) ? text.lastIndexOf(sequence) : last),
    0,
  );
  return Buffer.from((text.slice(reset).match(COLOURS) ?? []).join(''), 'latin1');
}
