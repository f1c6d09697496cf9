import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError } from '../../../base/errors.js';
import type { Pty } from '../../../hosts/pty/pty.js';
import type { InputModes } from '../screen/emulator.js';
import { encodeKey, type Key } from './keys.js';
import { TypedLine } from './typed-line.js';

// Before each key the program gets this long to deal with the last, which may change its modes.
const CATCH_UP_MS = 50;
// Programs take what follows an Escape for part of a sequence, unless there is a pause. vim's default waits 100 ms.
const AFTER_ESCAPE_MS = 120;
// O and [ go on as the arrow keys do, for which some programs wait a second. Meanwhile, bash misses a ctrl+c.
const AFTER_ESCAPE_ALIKE_MS = 1100;
const GIVE_UP_MS = 5000;
// Less than the kernel's line limit, so that the mode is looked at again before a line can outgrow it.
const PIECE_BYTES = 1000;
/** Newline and return, and the keys that end, interrupt or erase a line in canonical mode. */
const LINE_ENDS = new Set([0x0a, 0x0d, 0x03, 0x04, 0x15, 0x1a, 0x1c]);
const ERASE = 0x7f;
const PASTE_START = '\x1b[200~';
export const INTERRUPT = 0x03;

/** Somebody at the console or in `shellgate attach`. The owner has no `key`. */
export interface Person {
  key?: string | undefined;
}

export interface Typing {
  person?: Person | undefined;
  text?: Buffer | undefined;
  paste?: Buffer | undefined;
  keys?: Key[] | undefined;
}

export interface KeyboardParts {
  pty: Pty;
  modes(): InputModes;
  /** Whether the program has dealt with all input so far, and asks for more. */
  isReading(): boolean;
  /** Throws once the terminal has ended. */
  checkOpen(): void;
}

/** Writes a terminal's input as a person's would arrive: in order, key by key, and whole. */
export class Keyboard {
  /** How many bytes have been sent, not counting answers to queries. */
  sent = 0;
  /** When the last were. */
  sentAt = 0;
  /** The last of them. */
  lastByte: number | undefined;
  /** What `sent` was after the last Enter, unless ctrl+c has come since. */
  enteredAt = 0;
  /** Who pressed the last Enter, unless a model did. */
  enteredBy: Person | undefined;
  readonly typed = new TypedLine();
  /** The length of the line that the kernel is gathering. */
  #line = 0;

  constructor(private readonly parts: KeyboardParts) {}

  async send({ text, paste, keys = [], person }: Typing): Promise<void> {
    const { modes, pty } = this.parts;
    const characters = Buffer.from(keys.map((key) => encodeKey(key, false)).join(''));
    this.checkLines(Buffer.concat([text ?? [], paste ?? [], characters].flat()));
    const pieces = [
      ...(text ? [() => text] : []),
      ...(paste ? [() => encodePaste(paste, modes().bracketedPaste)] : []),
      ...keys.map((key) => () => Buffer.from(encodeKey(key, modes().applicationCursor))),
    ];
    let patient = true;
    for (const [index, piece] of pieces.entries()) {
      // A program that is at work would make each of many keys wait.
      if (index > 0 && patient) patient = await this.catchUp(CATCH_UP_MS);
      pty.drain();
      const [bytes, { enteredAt }] = [piece(), this];
      await this.write(bytes, person);
      // In brackets, a line end is text.
      if (bytes.indexOf(PASTE_START) === 0) this.enteredAt = enteredAt;
    }
  }

  /** Throws if the kernel would cut one of these lines short. */
  checkLines(bytes: Buffer): void {
    const { pty } = this.parts;
    if (!pty.modes().canonical) this.#line = 0;
    else if (measureLines(bytes, this.#line).longest > pty.lineLimit) throw lineTooLong(pty.lineLimit);
  }

  async write(bytes: Buffer, person?: Person): Promise<void> {
    const { pty, checkOpen } = this.parts;
    const apart = [0x4f, 0x5b, INTERRUPT].includes(bytes[0] ?? 0) ? AFTER_ESCAPE_ALIKE_MS : AFTER_ESCAPE_MS;
    const pause = this.sentAt + apart - performance.now();
    if (this.lastByte === 0x1b && pause > 0) await sleep(pause);
    for (let at = 0, progressAt = performance.now(); at < bytes.length; ) {
      checkOpen();
      const end = pieceEnd(bytes, at);
      // What was sent before a long line may start a program that has other modes.
      if (at > 0 && end - at === PIECE_BYTES) await this.#untilRead(LINE_ENDS.has(bytes[at - 1] as number));
      const piece = bytes.subarray(at, end);
      this.checkLines(LINE_ENDS.has(bytes[at - 1] ?? 0x0a) ? bytes.subarray(at, lineEnd(bytes, at)) : piece);
      const count = pty.write(piece);
      this.#note(piece.subarray(0, count), person);
      at += count;
      // The kernel drops echo for which there is no room.
      if (at < bytes.length) pty.drain();
      if (count > 0) progressAt = performance.now();
      else if (performance.now() - progressAt > GIVE_UP_MS) throw notRead();
      else await sleep(1);
    }
  }

  /** Waits until the program asks for more input, and tells whether it did in time. */
  async catchUp(ms: number): Promise<boolean> {
    const deadline = performance.now() + ms;
    while (!this.parts.isReading()) {
      this.parts.checkOpen();
      if (performance.now() > deadline) return false;
      await sleep(1);
    }
    return true;
  }

  async #untilRead(afterLine: boolean): Promise<void> {
    const { pty, checkOpen } = this.parts;
    const deadline = performance.now() + GIVE_UP_MS;
    while (pty.hasUnreadInput()) {
      checkOpen();
      if (performance.now() > deadline) throw notRead();
      await sleep(1);
    }
    if (afterLine) await this.catchUp(CATCH_UP_MS);
  }

  #note(bytes: Buffer, person: Person | undefined): void {
    if (bytes.length === 0) return;
    this.#line = this.parts.pty.modes().canonical ? measureLines(bytes, this.#line).last : 0;
    this.typed.add(bytes);
    this.sent += bytes.length;
    this.sentAt = performance.now();
    this.lastByte = bytes.at(-1);
    const last = bytes.findLast((byte) => byte === 0x0a || byte === 0x0d || byte === INTERRUPT);
    if (last) this.enteredAt = last === INTERRUPT ? 0 : this.sent;
    if (last && last !== INTERRUPT) this.enteredBy = person;
  }
}

/** As terminals paste: line ends become Enter, and nothing in the text can end the brackets. */
export function encodePaste(bytes: Buffer, bracketed: boolean): Buffer {
  const text = bytes.toString('latin1').replace(/\r?\n/g, '\r');
  return Buffer.from(
    bracketed ? `${PASTE_START}${text.replaceAll('\x1b[201~', '\xe2\x90\x9b[201~')}\x1b[201~` : text,
    'latin1',
  );
}

function measureLines(bytes: Buffer, first: number): { longest: number; last: number } {
  let [longest, last] = [0, first];
  for (const byte of bytes) {
    last = LINE_ENDS.has(byte) ? 0 : Math.max(0, last + (byte === ERASE ? -1 : 1));
    longest = Math.max(longest, last);
  }
  return { longest, last };
}

function lineEnd(bytes: Buffer, from: number): number {
  let end = from;
  while (end < bytes.length && !LINE_ENDS.has(bytes[end] as number)) end++;
  return end;
}

/** A piece is whole lines, or else a part of one long line. */
function pieceEnd(bytes: Buffer, from: number): number {
  if (bytes.length - from < PIECE_BYTES) return bytes.length;
  const last = bytes.subarray(from, from + PIECE_BYTES - 1).findLastIndex((byte) => LINE_ENDS.has(byte));
  return from + (last < 0 ? PIECE_BYTES : last + 1);
}

function lineTooLong(limit: number): GatewayError {
  return new GatewayError(
    'line_too_long',
    `A line would be longer than ${limit} bytes, and the terminal would cut it short for this program`,
    'Nothing was sent. Break it into shorter lines, or write it to a file with /shell and let the program read that.',
  );
}

function notRead(): GatewayError {
  return new GatewayError(
    'input_not_read',
    `The program has read none of its input for ${GIVE_UP_MS / 1000} s, and the terminal holds no more`,
    'Nothing was sent. Wait until it asks for input, or end it with /terminal/close.',
  );
}
