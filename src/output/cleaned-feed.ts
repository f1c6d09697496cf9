import { statSync } from 'node:fs';
import { cleaningStart, startingAt } from './clean-text.js';
import { Cleaner } from './cleaner.js';
import type { Mask } from './mask.js';
import type { Piece } from './piece.js';
import type { RawOutput } from './raw-output.js';
import { readForCleaning } from './raw-output.js';

// All feeds together keep this much for scanners that come later, or are behind. Past it, the oldest text goes.
const MAX_KEPT_CHARS = 8 * 1024 * 1024;
// What a part counts for beside its text.
const PART_CHARS = 100;
const KEEP_MS = 2000;

/** The text of one chunk of output, and where its raw bytes end. */
export interface FeedPart {
  text: string;
  end: number;
}

const shared = new Map<string, CleanedFeed>();
/** The feeds that hold parts, least recently read first. */
const holding = new Set<CleanedFeed>();
let keptChars = 0;

/** The cleaned text of growing output from one offset on. It is cleaned once, however many wait for a match in it. */
export class CleanedFeed {
  /** The unfinished last line after the latest part. */
  lastLine = '';
  /** Parts before this one are gone. */
  first = 0;
  readonly #parts: FeedPart[] = [];
  #cleaner: Cleaner | undefined;
  #position = 0;
  #reading: Promise<void> | undefined;
  #expiry: NodeJS.Timeout | undefined;

  private constructor(
    private readonly from: number,
    private readonly mask: Mask,
  ) {}

  /** A feed that still has its start, and that has read no further than `output` reaches. */
  static of(output: RawOutput, from: number, mask: Mask): CleanedFeed {
    // A cleared session uses the same paths again.
    const { ino, birthtimeMs, size } = statSync(output.path);
    const key = `${ino} ${birthtimeMs} ${output.start} ${from} ${output.path}`;
    const known = shared.get(key);
    if (known?.first === 0 && known.mask === mask && known.#position <= size - output.start) return known;
    const feed = new CleanedFeed(from, mask);
    feed.#expiry = setTimeout(() => {
      if (shared.get(key) === feed) shared.delete(key);
      while (feed.#parts.length > 0) feed.#dropOldest();
    }, KEEP_MS).unref();
    shared.set(key, feed);
    return feed;
  }

  get length(): number {
    return this.first + this.#parts.length;
  }

  /** Gives `undefined` if `output` has no more, or that part is gone. */
  async part(index: number, output: RawOutput): Promise<FeedPart | undefined> {
    this.#expiry?.refresh();
    if (index >= this.length && this.#position < output.bytes) {
      this.#reading ??= this.#read(output).finally(() => {
        this.#reading = undefined;
      });
      await this.#reading;
    }
    return this.#parts[index - this.first];
  }

  async #read(output: RawOutput): Promise<void> {
    if (!this.#cleaner) {
      this.#position = await cleaningStart(output, this.from);
      this.#cleaner = new Cleaner(this.#position, this.mask);
    }
    for await (const chunk of readForCleaning(output, this.#position)) {
      this.#position += chunk.length;
      const text = this.#textOf(this.#cleaner.write(chunk));
      this.lastLine = this.#textOf([this.#cleaner.peekSafely()]);
      this.#parts.push({ text, end: this.#position });
      keptChars += text.length + PART_CHARS;
      holding.delete(this);
      holding.add(this);
      break;
    }
    for (const feed of holding) while (keptChars > MAX_KEPT_CHARS && feed.#parts.length > 0) feed.#dropOldest();
  }

  #dropOldest(): void {
    keptChars -= (this.#parts.shift()?.text.length ?? 0) + PART_CHARS;
    this.first++;
    if (this.#parts.length === 0) holding.delete(this);
  }

  #textOf(pieces: Piece[]): string {
    return pieces.map((piece) => (piece.offsetOf(0) >= this.from ? piece : startingAt(piece, this.from)).text).join('');
  }
}
