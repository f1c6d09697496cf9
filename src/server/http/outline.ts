import { pace } from '../../base/pace.js';
import { MAX_JSON_DEPTH, MAX_JSON_VALUES, MAX_NAMES, SMALL_BODY_BYTES, tooComplex } from './limits.js';

const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const STEP_BYTES = 64 * 1024;

/** Where each top-level parameter of a query or a body starts and ends. Finding that parses no value. */
export type Outline = [start: number, end: number][];

/** Throws if it has too many. */
export function outlineForm(form: Buffer): Outline {
  const outline: Outline = [];
  for (let start = 0, end = 0; end < form.length; start = end + 1) {
    end = form.indexOf('&', start);
    if (end < 0) end = form.length;
    if (outline.push([start, end]) > MAX_NAMES) throw tooComplex(`${MAX_NAMES} parameters`);
  }
  return outline;
}

/** Rejects if it is past a limit. Whether it is valid JSON is left to the parser. */
export async function outlineJson(json: Buffer): Promise<Outline> {
  const scanner = new JsonScanner();
  for (let at = 0; at < json.length; at += STEP_BYTES) {
    if (json.length > SMALL_BODY_BYTES) await pace();
    scanner.scan(json, at, Math.min(json.length, at + STEP_BYTES));
  }
  return scanner.outline;
}

class JsonScanner {
  readonly outline: Outline = [];
  #inString = false;
  #escaped = false;
  #depth = 0;
  #values = 0;
  #start = 0;

  scan(json: Buffer, from: number, to: number): void {
    let [inString, escaped] = [this.#inString, this.#escaped];
    for (let at = from; at < to; at++) {
      const byte = json[at] as number;
      if (escaped) escaped = false;
      else if (byte === QUOTE) inString = !inString;
      else if (inString) escaped = byte === BACKSLASH;
      // The bit 0x20 is all that tells a brace from a bracket.
      else if ((byte | 0x20) === 0x7b) this.#open(at);
      else if ((byte | 0x20) === 0x7d || byte === COMMA) this.#endValue(at, byte === COMMA);
    }
    [this.#inString, this.#escaped] = [inString, escaped];
  }

  #open(at: number): void {
    if (++this.#depth > MAX_JSON_DEPTH) throw tooComplex(`${MAX_JSON_DEPTH} levels of nesting`);
    if (this.#depth === 1) this.#start = at + 1;
  }

  #endValue(at: number, more: boolean): void {
    if (++this.#values > MAX_JSON_VALUES) throw tooComplex(`${MAX_JSON_VALUES} JSON values`);
    if (this.#depth === 1) {
      if (this.outline.push([this.#start, at]) > MAX_NAMES) throw tooComplex(`${MAX_NAMES} parameters`);
      this.#start = at + 1;
    }
    if (!more) this.#depth--;
  }
}
