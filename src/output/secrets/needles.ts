import { addRange, type Range } from './ranges.js';

const GRAM = 3;
// A longer stride makes the table fuller, and saves little more.
const MAX_STRIDE = 16;
const TABLE_SIZE = 1 << 15;

interface Candidate {
  needle: string;
  /** Where in the needle the three characters are. */
  offset: number;
}

/**
 * Finds many strings in one pass, by looking three characters at a time up in a table. With long needles it looks at
 * only every few positions. A regular expression would try each string at each position, and is many times slower.
 */
export class Needles {
  readonly #stride: number;
  readonly #used = new Uint8Array(TABLE_SIZE);
  readonly #candidates = new Map<number, Candidate[]>();

  /** Each must have three characters or more. */
  constructor(needles: string[]) {
    this.#stride = needles.reduce((stride, { length }) => Math.min(stride, length - GRAM + 1), MAX_STRIDE);
    if (this.#stride < 1) throw new RangeError(`A secret must have at least ${GRAM} characters`);
    // The largest offsets come first, so that copies are found in the order in which they start.
    for (let offset = this.#stride - 1; offset >= 0; offset--) {
      for (const needle of needles) {
        const slot = slotAt(needle, offset);
        if (!this.#used[slot]) this.#candidates.set(slot, []);
        this.#used[slot] = 1;
        this.#candidates.get(slot)?.push({ needle, offset });
      }
    }
  }

  /** Where they are, in order. Copies that overlap or touch give one range. */
  find(text: string): Range[] {
    const ranges: Range[] = [];
    for (let at = 0; at <= text.length - GRAM; at += this.#stride) {
      const slot = slotAt(text, at);
      if (!this.#used[slot]) continue;
      for (const { needle, offset } of this.#candidates.get(slot) ?? []) {
        const start = at - offset;
        if (start >= 0 && text.startsWith(needle, start)) addRange(ranges, start, start + needle.length);
      }
    }
    return ranges;
  }
}

function slotAt(text: string, at: number): number {
  return ((text.charCodeAt(at) << 10) ^ (text.charCodeAt(at + 1) << 5) ^ text.charCodeAt(at + 2)) & (TABLE_SIZE - 1);
}
