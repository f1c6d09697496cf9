const [ESC, CR, LF] = [0x1b, 0x0d, 0x0a];
/** BEL, CAN and SUB end a sequence, and SO and SI change the character set. */
const FAR_CONTROLS = (1 << 0x07) | (1 << 0x0e) | (1 << 0x0f) | (1 << 0x18) | (1 << 0x1a);

/** After ESC, these start a string: an OSC, DCS, SOS, PM or APC. */
const STRING_STARTS = [...']PX^_'].map((character) => character.charCodeAt(0));
const STRING_ENDS = [0x07, 0x18, 0x1a];

export interface PlainChunk {
  lines: number;
  /** The position after the last CR LF, or 0. */
  end: number;
}

/** Tells whether output does nothing but print, set colours, and erase within its line. */
export class PlainScanner {
  #state: 'text' | 'escape' | 'parameters' | 'c1' | 'string' = 'text';

  /** Gives `undefined` for a chunk that may do more. */
  scan(bytes: Buffer): PlainChunk | undefined {
    const before = this.#state;
    const plain = before === 'string' ? undefined : this.#scanFrom(before, bytes);
    if (plain) return plain;
    // The lines inside a string, such as an image's base64, look plain but must not be skipped.
    const last = bytes.lastIndexOf(ESC);
    const starts = (last >= 0 || before === 'escape') && STRING_STARTS.includes(bytes[last + 1] as number);
    const open =
      (starts || (last < 0 && before === 'string')) && !STRING_ENDS.some((end) => bytes.includes(end, last + 1));
    this.#state = open ? 'string' : last >= 0 && last === bytes.length - 1 ? 'escape' : 'text';
    return undefined;
  }

  #scanFrom(start: 'text' | 'escape' | 'parameters' | 'c1', bytes: Buffer): PlainChunk | undefined {
    let state = start;
    let [lines, end] = [0, 0];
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
