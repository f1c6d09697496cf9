import { Needles } from './needles.js';
import type { Range } from './ranges.js';

// Ordinary output often ends in a secret's first few characters by chance, and should not be held back for that.
const TELLING_CHARS = 6;

/** Secrets that are known letter for letter. */
export class ListedValues {
  readonly #values: string[];
  readonly #needles: Needles;

  constructor(values: string[]) {
    // Raw output is searched with one character for each byte, which spells what is not ASCII in another way.
    const spellings = values.filter(Boolean).flatMap((value) => [value, Buffer.from(value).toString('latin1')]);
    this.#values = [...new Set(spellings)];
    this.#needles = new Needles(this.#values);
  }

  find(text: string): Range[] {
    return this.#needles.find(text);
  }

  /** Where the start of a value begins that `text` ends with, or else the length of `text`. */
  unfinished(text: string): number {
    let earliest = text.length;
    for (const value of this.#values) {
      const telling = value.slice(0, Math.min(TELLING_CHARS, Math.ceil(value.length / 2)));
      let at = text.indexOf(telling, text.length - value.length + 1);
      while (at >= 0 && !value.startsWith(text.slice(at))) at = text.indexOf(telling, at + 1);
      if (at >= 0) earliest = Math.min(earliest, at);
    }
    return earliest;
  }
}
