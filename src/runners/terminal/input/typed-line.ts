// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they are what is looked for.
const SEQUENCE = /\x1b(\[[\d;<]*.|O.)?/g;
const LINE_END = /[\r\n\x03\x15]/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: they are what is looked for.

/** What a program may show in place of a password's characters. */
export const STARS = '*•●';

/** Counts what has been typed since the last Enter. It keeps no text, since that may be a password. */
export class TypedLine {
  length = 0;
  /** How many of the characters were stars themselves. */
  stars = 0;

  add(bytes: Buffer): void {
    const lines = bytes.toString().replace(SEQUENCE, '').split(LINE_END);
    if (lines.length > 1) [this.length, this.stars] = [0, 0];
    for (const character of lines.at(-1) ?? '') {
      if (character === '\x7f' || character === '\b') this.length = Math.max(0, this.length - 1);
      else if (character >= ' ') this.length++;
      if (STARS.includes(character)) this.stars++;
    }
  }
}
