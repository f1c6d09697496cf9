const [ESC, CR, LF] = [0x1b, 0x0d, 0x0a];
/** BEL, CAN and SUB end a sequence, and SO and SI change the character set. */
const FAR_CONTROLS = (1 << 0x07) | (1 << 0x0e) | (1 << 0x0f) | (1 << 0x18) | (1 << 0x1a);

export interface PlainChunk {
  lines: number;
  /** The position after the last CR LF, or 0. */
  end: number;
}

/** Tells whether output does nothing but print, set colours, and erase within its line. */
export class PlainScanner {
  #state: 'text' | 'escape' | 'parameters' | 'c1' = 'text';

  /** Gives `undefined` for a chunk that may do more. */
  scan(bytes: Buffer): PlainChunk | undefined {
    let state = this.#state;
    let [lines, end] = [0, 0];
    this.#state = 'text';
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (state === 'text') {
        if (byte >= 0x20) {
          if (byte === 0xc2) state = 'c1';
        } else if (byte === LF) {
          lines++;
          if (at > 0 && bytes[at - 1] === CR) end = at + 1;
        } else if (byte === ESC) state = 'escape';
        else if ((FAR_CONTROLS >> byte) & 1) return undefined;
      } else if (state === 'parameters') {
        if (byte === 0x6d || byte === 0x4b) state = 'text';
        else if (byte < 0x30 || byte > 0x3b) return undefined;
      } else if (state === 'escape' ? byte !== 0x5b : byte < 0xa0) return undefined;
      else state = state === 'escape' ? 'parameters' : 'text';
    }
    this.#state = state;
    return { lines, end };
  }
}
