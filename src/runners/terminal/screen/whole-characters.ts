const NOTHING = Buffer.alloc(0);

/**
 * Holds back the start of a UTF-8 character until its rest has come. xterm.js loses one that is split after a byte of
 * 0x80, as the joiner of emoji, a dash or a curly quote may be.
 */
export class WholeCharacters {
  #held = NOTHING;

  take(chunk: Buffer): Buffer {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const end = bytes.length - unfinishedBytes(bytes);
    this.#held = end < bytes.length ? Buffer.from(bytes.subarray(end)) : NOTHING;
    return bytes.subarray(0, end);
  }
}

function unfinishedBytes(bytes: Buffer): number {
  for (let count = 1; count <= 3; count++) {
    const byte = bytes[bytes.length - count] ?? 0;
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return count < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? count : 0;
  }
  return 0;
}
