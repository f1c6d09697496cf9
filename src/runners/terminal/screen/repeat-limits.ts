import type { Terminal } from '@xterm/headless';
import { MAX_SIZE } from '../limits.js';

// A sequence that inserts, deletes or scrolls more lines than this, or moves over more tabs, is ignored.
const MAX_COUNT = 10_000;
// Programs repeat a character within a row. Longer repeats share this many characters in each batch of output.
const MAX_REPEATED_CHARS = 100_000;

/** The public parser gives a handler only a copy of the parameters. */
interface Internals {
  _core: { registerCsiHandler(id: { final: string }, handler: (given: { params: Int32Array }) => boolean): unknown };
}

/** xterm.js repeats some sequences as often as it is told, so a few stray bytes could stall the gateway for minutes. */
export class RepeatLimits {
  #charsLeft = MAX_REPEATED_CHARS;

  constructor(private readonly terminal: Terminal) {
    for (const final of 'LMSTIZ') {
      (terminal as unknown as Internals)._core.registerCsiHandler({ final }, ({ params }) => {
        const count = params[0] ?? 0;
        // More than a screenful has no further effect.
        params[0] = Math.min(count, 'IZ'.includes(final) ? terminal.cols : terminal.rows);
        return count > MAX_COUNT;
      });
    }
    terminal.parser.registerCsiHandler({ final: 'b' }, ([count]) => !this.#mayRepeat(Number(count) || 1));
  }

  startBatch(): void {
    this.#charsLeft = MAX_REPEATED_CHARS;
  }

  #mayRepeat(count: number): boolean {
    const chars = count * this.#lastCellChars();
    if (chars <= MAX_SIZE.cols) return true;
    if (chars > this.#charsLeft) return false;
    this.#charsLeft -= chars;
    return true;
  }

  /** The cell before the cursor may be wide, and hold any number of combining marks. */
  #lastCellChars(): number {
    const { active } = this.terminal.buffer;
    const line = active.getLine(active.baseY + active.cursorY);
    const chars = (back: number) => line?.getCell(active.cursorX - back)?.getChars();
    const text = chars(1) || chars(2) || ' ';
    return text.length === 2 ? [...text].length : text.length;
  }
}
