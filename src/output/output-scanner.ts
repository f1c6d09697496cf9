import { cleaningStart, startingAt } from './clean-text.js';
import { Cleaner } from './cleaner.js';
import type { Mask } from './mask.js';
import type { Pattern } from './pattern.js';
import type { Piece } from './piece.js';
import { type RawOutput, readChunks } from './raw-output.js';

// A match may span lines, as long as it starts within this many characters before the newest output.
const CARRIED_CHARS = 4096;

/** Looks for a pattern in output that grows, reading each byte once. */
export class OutputScanner {
  #cleaner: Cleaner | undefined;
  #position = 0;
  #carried = '';

  constructor(
    private readonly pattern: Pattern,
    private readonly from: number,
    private readonly mask: Mask,
  ) {}

  /** Reads what is new in `output`. Gives up early once `stopped` says so. */
  async matches(output: RawOutput, stopped: () => boolean): Promise<boolean> {
    if (output.bytes <= this.from) return false;
    if (!this.#cleaner) {
      this.#position = await cleaningStart(output, this.from);
      this.#cleaner = new Cleaner(this.#position, this.mask);
    }
    for await (const chunk of readChunks(output, this.#position)) {
      this.#position += chunk.length;
      const text = this.#carried + this.#textOf(this.#cleaner.write(chunk));
      const seen = text + this.#textOf([this.#cleaner.peekSafely()]);
      if (seen && this.pattern(seen)) return true;
      const cut = Math.max(0, text.length - CARRIED_CHARS);
      this.#carried = text.slice(cut && (text.indexOf('\n', cut - 1) + 1 || cut));
      if (stopped()) break;
    }
    return false;
  }

  #textOf(pieces: Piece[]): string {
    return pieces.map((piece) => (piece.offsetOf(0) >= this.from ? piece : startingAt(piece, this.from)).text).join('');
  }
}
