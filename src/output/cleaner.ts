import { isUtf8 } from 'node:buffer';
import { EscapeParser } from './escape-parser.js';
import { LineBuffer } from './line-buffer.js';
import { LOOK_AHEAD, type Mask } from './mask.js';
import { type Piece, plainPiece, slicePiece, withoutReturns } from './piece.js';

// A longer line is given out in parts, so that memory stays bounded. A carriage return cannot reach the parts gone.
const MAX_LINE_CELLS = 65_536;

const NEWLINE = 0x0a;
const TAB = 0x09;

/**
 * Turns raw output into text for reading: escape sequences removed, overwritten lines collapsed, bad bytes replaced,
 * secrets masked. The result does not depend on how the bytes are split into chunks.
 */
export class Cleaner {
  readonly #line: LineBuffer;
  readonly #parser: EscapeParser;
  #pieces: Piece[] = [];

  /** `position` is the raw position of the first byte to come. */
  constructor(
    private position: number,
    mask: Mask,
  ) {
    const line = new LineBuffer(mask);
    const print = (codePoint: number, offset: number) => {
      if (line.length >= MAX_LINE_CELLS) this.#pieces.push(line.take(offset, LOOK_AHEAD));
      line.print(codePoint, offset);
    };
    this.#line = line;
    this.#parser = new EscapeParser({
      print,
      control: (byte, offset) => {
        if (byte === TAB) print(byte, offset);
        else if (byte === 0x0d) line.moveTo(0);
        else if (byte === 0x08) line.moveBy(-1);
        else if (byte === NEWLINE) {
          line.append(byte, offset);
          this.#pieces.push(line.take(offset + 1, 0));
        }
      },
      sequence: (final, parameter, offset) => {
        if ((final === 'K' && parameter <= 2) || (final === 'J' && parameter === 0)) line.erase(parameter, offset);
        else if (final === 'G') line.moveTo(parameter - 1);
        else if (final === 'C') line.moveBy(parameter || 1);
        else if (final === 'D') line.moveBy(-(parameter || 1));
      },
    });
  }

  /** Gives the text that later bytes can no longer change. */
  write(chunk: Buffer): Piece[] {
    for (let at = 0; at < chunk.length; ) {
      // Most output is whole lines of plain text, which need no parsing.
      const plainEnd = this.#parser.idle && this.#line.untouched ? plainLinesEnd(chunk, at) : at;
      if (plainEnd > at && this.#takePlain(chunk.subarray(at, plainEnd), this.position + at)) {
        at = plainEnd;
        continue;
      }
      const end = plainEnd > at ? plainEnd : chunk.indexOf(NEWLINE, at) + 1 || chunk.length;
      for (; at < end; at++) this.#parser.feed(chunk[at] as number, this.position + at);
    }
    this.position += chunk.length;
    return this.#pieces.splice(0);
  }

  /** Whether the last line is one that is redrawn, as a progress bar is. */
  get redrawing(): boolean {
    return this.#line.redrawn;
  }

  /** The last line as it stands, while more may come. */
  peek(): Piece {
    return this.#line.peek(this.#parser.unfinishedCharacter ?? this.position);
  }

  /** The same, without what may be the start of a secret at its end. */
  peekSafely(): Piece {
    const line = this.peek();
    return slicePiece(line, 0, Math.max(0, line.text.length - this.#line.unfinished));
  }

  end(): Piece[] {
    this.#parser.end();
    return [...this.#pieces.splice(0), this.peek()];
  }

  #takePlain(bytes: Buffer, start: number): boolean {
    if (!isUtf8(bytes)) return false;
    const piece = this.#line.passLines(withoutReturns(plainPiece(bytes.toString(), start, bytes.length)));
    if (piece) this.#pieces.push(piece);
    return piece !== undefined;
  }
}

function plainLinesEnd(chunk: Buffer, start: number): number {
  let end = start;
  for (let at = start; at < chunk.length; at++) {
    const byte = chunk[at] as number;
    if (byte === NEWLINE) end = at + 1;
    // A terminal ends each line so.
    else if (byte === 0x0d && chunk[at + 1] === NEWLINE) continue;
    else if (byte < 0x20 ? byte !== TAB : byte === 0x7f || (byte === 0xc2 && (chunk[at + 1] ?? 0) < 0xa0)) break;
  }
  return end;
}
