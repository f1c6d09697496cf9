import { appendFileSync, rmSync } from 'node:fs';
import { FILE_MODE } from '../../../base/files.js';
import { encode } from '../protocol/encoding.js';
import type { Happening, TerminalEvent, TerminalName } from '../protocol/events.js';

/** Keeps each event until a gateway has dealt with it. While there is none they go to disk, so that the holder can end. */
export class Outbox {
  readonly #kept = new Map<number, TerminalEvent>();
  #send: ((event: TerminalEvent) => void) | undefined;
  #serial = 0;
  /** The last that is in the file, or 0 if there is no file. */
  #stored = 0;

  constructor(private readonly path: string) {}

  /** Gives the event's serial. */
  add(terminal: TerminalName, happening: Happening): number {
    const event = { ...happening, serial: ++this.#serial, terminal, at: Date.now() };
    this.#kept.set(event.serial, event);
    if (this.#send) this.#send(event);
    else this.store();
    return event.serial;
  }

  isWaiting(serial: number): boolean {
    return this.#kept.has(serial);
  }

  /** Gives those that are waiting. Later ones go to `send`. */
  connect(send: (event: TerminalEvent) => void): TerminalEvent[] {
    this.#send = send;
    return [...this.#kept.values()];
  }

  disconnect(): void {
    this.#send = undefined;
  }

  confirm(serial: number): void {
    this.#kept.delete(serial);
    const [oldest = Number.POSITIVE_INFINITY] = this.#kept.keys();
    if (this.#stored === 0 || oldest <= this.#stored) return;
    rmSync(this.path, { force: true });
    this.#stored = 0;
  }

  /** Tells whether all that is waiting is on disk. */
  store(): boolean {
    const due = [...this.#kept.values()].filter(({ serial }) => serial > this.#stored);
    if (due.length === 0) return true;
    try {
      // The first newline ends whatever part of a line a full disk took.
      appendFileSync(this.path, `\n${due.map(encode).join('')}`, { mode: FILE_MODE, flush: true });
      this.#stored = this.#serial;
      return true;
    } catch {
      return false;
    }
  }
}
