// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they are what is looked for.
const SWITCH = /\x1b\[\?(?:1049|1047|47)([hl])/;
const START_OF_SWITCH = /\x1b(\[(\?\d{0,4})?)?$/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: they are what is looked for.
const LONGEST_START = '\x1b[?1049'.length;

/** Leaves out what is drawn on the alternate screen. It makes no sense as a stream, and is gone when its program is. */
export class MainScreenFilter {
  #alternate = false;
  #held = '';

  filter(chunk: Buffer): Buffer {
    if (!this.#alternate && !this.#held && !chunk.includes(0x1b)) return chunk;
    const text = this.#held + chunk.toString('latin1');
    this.#held = START_OF_SWITCH.exec(text.slice(-LONGEST_START))?.[0] ?? '';
    let kept = '';
    for (const [index, part] of text
      .slice(0, text.length - this.#held.length)
      .split(SWITCH)
      .entries()) {
      if (index % 2 === 1) this.#alternate = part === 'h';
      else if (!this.#alternate) kept += part;
    }
    return Buffer.from(kept, 'latin1');
  }
}
