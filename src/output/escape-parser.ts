export interface ParserEvents {
  /** `offset` is where the character's first byte is. */
  print(codePoint: number, offset: number): void;
  control(byte: number, offset: number): void;
  /** A control sequence with one plain number, or none (0), such as `ESC [ 2 K`. */
  sequence(final: string, parameter: number, offset: number): void;
}

const ESC = 0x1b;
const BEL = 0x07;
const NEWLINE = 0x0a;
const REPLACEMENT = 0xfffd;

type State = 'ground' | 'escape' | 'intermediate' | 'sequence' | 'string';

/**
 * The state machine of a DEC terminal (ECMA-48), over UTF-8 bytes. It is written here because pages need each
 * character's byte position, which no parser library gives.
 *
 * Unlike in a terminal, a newline ends any sequence. So stray bytes hide one line at most, and parsing can start at
 * any line.
 */
export class EscapeParser {
  #state: State = 'ground';
  #parameter = 0;
  #codePoint = 0;
  #bytesNeeded = 0;
  #lowest = 0x80;
  #highest = 0xbf;
  #characterStart = 0;

  constructor(private readonly events: ParserEvents) {}

  get idle(): boolean {
    return this.#state === 'ground' && this.#bytesNeeded === 0;
  }

  /** Where a character starts whose last bytes have not come yet. */
  get unfinishedCharacter(): number | undefined {
    return this.#bytesNeeded > 0 ? this.#characterStart : undefined;
  }

  feed(byte: number, offset: number): void {
    if (this.#bytesNeeded > 0 && this.#continueCharacter(byte)) return;
    if (byte < 0x20) this.#control(byte, offset);
    else if (byte === 0x7f || this.#state === 'string') return;
    else if (byte >= 0x80) this.#startCharacter(byte, offset);
    else if (this.#state === 'ground') this.events.print(byte, offset);
    else if (this.#state === 'sequence') this.#sequence(byte, offset);
    else this.#escape(byte);
  }

  end(): void {
    if (this.#bytesNeeded > 0) this.#continueCharacter(0);
  }

  #control(byte: number, offset: number): void {
    const cancels = byte === NEWLINE || byte === 0x18 || byte === 0x1a;
    if (byte === ESC) this.#state = 'escape';
    else if (cancels || (byte === BEL && this.#state === 'string')) this.#state = 'ground';
    if (byte !== ESC && this.#state !== 'string') this.events.control(byte, offset);
  }

  #escape(byte: number): void {
    const introducer = this.#state === 'escape' ? String.fromCharCode(byte) : ' ';
    this.#parameter = 0;
    if (introducer === '[') this.#state = 'sequence';
    else if (']PX^_'.includes(introducer)) this.#state = 'string';
    else this.#state = byte < 0x30 ? 'intermediate' : 'ground';
  }

  #sequence(byte: number, offset: number): void {
    if (byte < 0x40) {
      const digit = byte - 0x30;
      this.#parameter = digit >= 0 && digit <= 9 ? this.#parameter * 10 + digit : Number.NaN;
      return;
    }
    this.#state = 'ground';
    if (!Number.isNaN(this.#parameter)) this.events.sequence(String.fromCharCode(byte), this.#parameter, offset);
  }

  #startCharacter(byte: number, offset: number): void {
    this.#state = 'ground';
    if (byte < 0xc2 || byte > 0xf4) {
      this.events.print(REPLACEMENT, offset);
      return;
    }
    this.#characterStart = offset;
    this.#bytesNeeded = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
    this.#codePoint = byte & (0x3f >> this.#bytesNeeded);
    // These bounds rule out overlong forms, surrogates and values past U+10FFFF.
    this.#lowest = byte === 0xe0 ? 0xa0 : byte === 0xf0 ? 0x90 : 0x80;
    this.#highest = byte === 0xed ? 0x9f : byte === 0xf4 ? 0x8f : 0xbf;
  }

  #continueCharacter(byte: number): boolean {
    if (byte < this.#lowest || byte > this.#highest) {
      this.#bytesNeeded = 0;
      this.events.print(REPLACEMENT, this.#characterStart);
      return false;
    }
    this.#lowest = 0x80;
    this.#highest = 0xbf;
    this.#codePoint = (this.#codePoint << 6) | (byte & 0x3f);
    // U+0080 to U+009F are controls.
    if (--this.#bytesNeeded === 0 && this.#codePoint >= 0xa0) this.events.print(this.#codePoint, this.#characterStart);
    return true;
  }
}
