import { pace } from '../base/pace.js';
import { lineStart } from './clean-text.js';
import { CleanedFeed } from './cleaned-feed.js';
import type { Mask } from './mask.js';
import type { Pattern } from './pattern.js';
import { testOne } from './pattern.js';
import type { RawOutput } from './raw-output.js';

// A match may span lines, as long as it starts within this many characters before the newest output.
const CARRIED_CHARS = 4096;

/** Looks for a pattern in output that grows, testing each part once. */
export class OutputScanner {
  #feed: CleanedFeed | undefined;
  #next = 0;
  /** The raw position up to which it has tested. */
  #tested: number;
  #carried = '';

  constructor(
    private readonly pattern: Pattern,
    private readonly from: number,
    private readonly mask: Mask,
  ) {
    this.#tested = from;
  }

  /** Reads what is new in `output`. Gives up early once `stopped` says so. */
  async matches(output: RawOutput, stopped: () => boolean): Promise<boolean> {
    while (this.#tested < output.bytes) {
      await pace();
      if (!this.#feed || this.#next < this.#feed.first) {
        // One that has fallen behind the shared feed starts again a little before where it was.
        const back = this.#tested - CARRIED_CHARS;
        const from = back > this.from ? Math.max(this.from, await lineStart(output, back)) : this.from;
        [this.#feed, this.#next, this.#carried] = [CleanedFeed.of(output, from, this.mask), 0, ''];
      }
      const feed = this.#feed;
      const part = await feed.part(this.#next, output);
      if (!part && this.#next < feed.first) continue;
      if (!part) break;
      const text = this.#carried + part.text;
      const seen = ++this.#next === feed.length ? text + feed.lastLine : text;
      await pace();
      if (seen && (await testOne(this.pattern, seen))) return true;
      const cut = Math.max(0, text.length - CARRIED_CHARS);
      this.#carried = text.slice(cut && (text.indexOf('\n', cut - 1) + 1 || cut));
      this.#tested = Math.max(this.#tested, part.end);
      if (stopped()) break;
    }
    return false;
  }
}
