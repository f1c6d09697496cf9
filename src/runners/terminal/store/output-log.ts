import { closeSync, openSync } from 'node:fs';
import { FILE_MODE, replaceFile, writeAt } from '../../../base/files.js';
import type { Size } from '../../../hosts/pty/pty.js';
import type { TerminalFiles } from './terminal-files.js';

// Output that comes within this long shares one time in the recording, which bounds the timing file under a flood.
const FRAME_MS = 10;
// A screen is rebuilt from the checkpoint before last. So this much at least is replayed, which fills the scrollback.
const CHECKPOINT_BYTES = 4 * 1024 * 1024;

/** A screen as it was at a position in the output, and in the timing file. */
export interface Checkpoint extends Size {
  offset: number;
  timing_offset: number;
  screen: string;
}

/** Writes a terminal's output as it arrives, and when each part came. Input is never written. */
export class OutputLog {
  bytes = 0;
  /** The disk refused something. */
  gap = false;
  readonly #output: number;
  readonly #timing: number;
  readonly #began = performance.now();
  #timingBytes = 0;
  #frameAt = Number.NEGATIVE_INFINITY;
  #checkpoint: Checkpoint | undefined;
  #checkpointedAt = 0;

  constructor(private readonly folder: TerminalFiles) {
    this.#output = openSync(folder.outputPath, 'w', FILE_MODE);
    try {
      this.#timing = openSync(folder.timingPath, 'w', FILE_MODE);
    } catch (error) {
      closeSync(this.#output);
      throw error;
    }
    this.resize(folder.record);
  }

  get needsCheckpoint(): boolean {
    return this.bytes - this.#checkpointedAt >= CHECKPOINT_BYTES;
  }

  append(bytes: Buffer): void {
    this.#attempt(() => {
      if (performance.now() - this.#frameAt >= FRAME_MS) this.#mark('');
      writeAt(this.#output, bytes, this.bytes);
      this.bytes += bytes.length;
    });
  }

  resize({ cols, rows }: Size): void {
    this.#attempt(() => this.#mark(` ${cols}x${rows}`));
  }

  checkpoint(size: Size, { screen, behind }: { screen: string; behind: number }): void {
    const previous = this.#checkpoint;
    this.#checkpoint = { ...size, offset: this.bytes - behind, timing_offset: this.#timingBytes, screen };
    this.#checkpointedAt = this.bytes;
    try {
      if (previous) replaceFile(this.folder.checkpointPath, JSON.stringify(previous));
    } catch {
      // An older one gives the same screen, only slower.
    }
  }

  close(): void {
    closeSync(this.#output);
    closeSync(this.#timing);
  }

  #mark(size: string): void {
    this.#frameAt = performance.now();
    const line = Buffer.from(`${Math.round(this.#frameAt - this.#began)} ${this.bytes}${size}\n`);
    writeAt(this.#timing, line, this.#timingBytes);
    this.#timingBytes += line.length;
  }

  /** On a full disk the terminal stays usable, since it may be the way to make room. */
  #attempt(write: () => void): void {
    try {
      write();
    } catch {
      this.gap = true;
    }
  }
}
