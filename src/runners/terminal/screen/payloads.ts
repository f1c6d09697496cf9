import type { IFunctionIdentifier, Terminal } from '@xterm/headless';

const FIRST_BYTES = 256;

/** `payload` is valid only during the call. If it is not `whole`, it is the start of a longer one. */
type Receive = (payload: Buffer, whole: boolean) => void;

interface Internals {
  _core: {
    _inputHandler: {
      _parser: {
        registerOscHandler(code: number, handler: Collector): unknown;
        registerDcsHandler(id: IFunctionIdentifier, handler: Collector): unknown;
      };
    };
  };
}

/**
 * Takes the text of an OSC, given by its number, or of a DCS. The public parser would keep ten million characters of
 * it, as a string that takes tens of bytes for each.
 */
export function onPayload(
  terminal: Terminal,
  id: number | IFunctionIdentifier,
  maxBytes: number,
  receive: Receive,
): void {
  const parser = (terminal as unknown as Internals)._core._inputHandler._parser;
  const collector = new Collector(maxBytes, receive);
  if (typeof id === 'number') parser.registerOscHandler(id, collector);
  else parser.registerDcsHandler(id, collector);
}

/** xterm.js calls `start` and `end` for an OSC, and `hook` and `unhook` for a DCS. */
class Collector {
  readonly #first = Buffer.alloc(FIRST_BYTES);
  #bytes = this.#first;
  #length = 0;
  #whole = true;
  readonly hook = this.start;
  readonly unhook = this.end;

  constructor(
    private readonly maxBytes: number,
    private readonly receive: Receive,
  ) {}

  start(): void {
    this.#bytes = this.#first;
    this.#length = 0;
    this.#whole = true;
  }

  put(codes: Uint32Array, from: number, to: number): void {
    for (let at = from; at < to && this.#whole; at++) {
      const code = codes[at] as number;
      // A character takes up to four bytes.
      if (this.#length + 4 > this.#bytes.length)
        this.#bytes = Buffer.concat([this.#bytes], Math.min(2 * this.#bytes.length, this.maxBytes + 4));
      if (this.#length >= this.maxBytes) this.#whole = false;
      else if (code < 0x80) this.#bytes[this.#length++] = code;
      else this.#length += this.#bytes.write(String.fromCodePoint(code), this.#length);
    }
  }

  end(finished: boolean): boolean {
    if (finished) this.receive(this.#bytes.subarray(0, this.#length), this.#whole);
    this.start();
    return true;
  }
}
