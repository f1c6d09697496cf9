import { closeSync, fstatSync, ftruncateSync, openSync } from 'node:fs';
import { writeAt } from '../../../base/files.js';

/** The output part of a ticket's file. The header, with the result, is the gateway's to write. */
export class TicketOutput {
  /** Some output is missing. */
  gap = false;
  #descriptor: number;

  constructor(
    path: string,
    private start: number,
  ) {
    this.#descriptor = openSync(path, 'r+');
  }

  /** Tells whether the disk took it. */
  append(bytes: Buffer): boolean {
    return this.#attempt(() => writeAt(this.#descriptor, bytes, Math.max(this.start, this.#size)));
  }

  cut(bytes: number): void {
    this.#attempt(() => ftruncateSync(this.#descriptor, Math.min(this.start + bytes, this.#size)));
  }

  /** Goes on in the file that has taken the place of a deleted one. */
  moveTo(path: string, start: number): void {
    const descriptor = openSync(path, 'r+');
    this.close();
    [this.#descriptor, this.start, this.gap] = [descriptor, start, true];
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  get #size(): number {
    return fstatSync(this.#descriptor).size;
  }

  #attempt(write: () => void): boolean {
    try {
      write();
      return true;
    } catch {
      this.gap = true;
      return false;
    }
  }
}
