// Whatever is at the far end may be hostile, and must not fill the gateway's memory.
const MAX_FRAME_BYTES = 32 * 1024 * 1024;
const KEPT_NOISE_CHARS = 4000;

export interface Frame {
  /** The number of the request that it answers, or 0. */
  number: number;
  code: number;
  body: Buffer;
}

/** Finds what main.sh wrote between its nonces, in a stream that ssh and login scripts write to as well. */
export class FrameReader {
  /** The end of what came outside of frames. */
  noise = '';
  readonly #opening: Buffer;
  readonly #closing: Buffer;
  /** Room for the frame that is under way. A list of its chunks would take far more, if each had one byte. */
  #body: Buffer | undefined;
  #size = 0;
  /** Bytes that may be the start of a delimiter. */
  #rest: Buffer = Buffer.alloc(0);

  constructor(nonce: string) {
    this.#opening = Buffer.from(`${nonce}<`);
    this.#closing = Buffer.from(`${nonce}>`);
  }

  get said(): string {
    return this.#body ? this.noise : this.noise + this.#rest.toString();
  }

  /** Throws for a frame that is too large. */
  *read(chunk: Buffer): Generator<Frame> {
    let bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk;
    for (;;) {
      const delimiter = this.#body ? this.#closing : this.#opening;
      const at = bytes.indexOf(delimiter);
      const end = at < 0 ? -1 : this.#body ? bytes.indexOf('\n', at) : at + delimiter.length - 1;
      const known = at < 0 ? Math.max(0, bytes.length - delimiter.length) : at;
      this.#take(bytes.subarray(0, known));
      if (end < 0) {
        this.#rest = bytes.subarray(known);
        if (this.#rest.length > delimiter.length + 40) throw new Error('its answer is malformed');
        return;
      }
      const body = this.#body?.subarray(0, this.#size);
      const [, number, code] = bytes.toString('latin1', at, end).split(' ');
      [bytes, this.#body, this.#size] = [bytes.subarray(end + 1), body ? undefined : Buffer.alloc(0), 0];
      if (body) yield { number: Number(number), code: Number(code), body };
    }
  }

  #take(bytes: Buffer): void {
    if (!this.#body) {
      this.noise = (this.noise + bytes.subarray(-KEPT_NOISE_CHARS).toString()).slice(-KEPT_NOISE_CHARS);
      return;
    }
    const size = this.#size + bytes.length;
    if (size > MAX_FRAME_BYTES) throw new Error('its answer is over 32 MB');
    if (size > this.#body.length)
      this.#body = Buffer.concat([this.#body], Math.min(Math.max(size, 2 * this.#size), MAX_FRAME_BYTES));
    this.#size += bytes.copy(this.#body, this.#size);
  }
}

/** Splits off the first `count` fields, each ended by a NUL. They are latin1, one character for each byte. */
export function splitFields(body: Buffer, count: number): { fields: string[]; rest: Buffer } {
  const fields: string[] = [];
  let start = 0;
  for (let end = body.indexOf(0); end >= 0 && fields.length < count; end = body.indexOf(0, start)) {
    fields.push(body.toString('latin1', start, end));
    start = end + 1;
  }
  return { fields, rest: body.subarray(start) };
}

export function asText(field = ''): string {
  return Buffer.from(field, 'latin1').toString();
}
