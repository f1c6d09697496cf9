import { closeSync, constants, existsSync, fstatSync, ftruncateSync, openSync, readSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { FILE_MODE, makeFolder, replaceFile, syncDescriptor, syncPath, writeAt } from '../../base/files.js';
import type { BlankFiles } from '../blank-files.js';
import { hasEnded, type Outcome, type Ticket } from './ticket.js';
import { encodeResult, FIRST_LINE, RESULT_POSITION } from './ticket-format.js';

// The most output that one look copies out of a deleted ticket, since copying holds up the event loop.
const MAX_RESTORED_BYTES = 8 * 1024 * 1024;

/** A ticket that is open for writing. */
export class TicketFile {
  /** Files that had this ticket's name and were deleted. A relay may still be writing to one. */
  readonly #deleted: { descriptor: number; copied: number }[] = [];

  private constructor(
    readonly path: string,
    private descriptor: number,
    readonly outputStart: number,
    /** Holds the final directory's name if the header has no room for it. */
    private readonly longCwdPath: string,
  ) {}

  /** Without `blanks`, it writes over a ticket whose command had to wait, and so has no output. */
  static write(path: string, header: Buffer, longCwdPath: string, blanks?: BlankFiles): TicketFile {
    const descriptor = blanks ? blanks.create(path) : openSync(path, constants.O_RDWR | constants.O_CREAT, FILE_MODE);
    const file = new TicketFile(path, descriptor, header.length, longCwdPath);
    try {
      writeAt(descriptor, header, 0);
      if (!blanks) file.cutOutput(0);
      return file;
    } catch (error) {
      file.close();
      if (blanks) rmSync(path, { force: true });
      throw error;
    }
  }

  static open({ output }: Ticket, longCwdPath: string): TicketFile {
    return new TicketFile(output.path, openSync(output.path, 'r+'), output.start, longCwdPath);
  }

  /** Once this resolves, a power cut loses neither the ticket nor its name. */
  async sync(folderToo: boolean): Promise<void> {
    if (!folderToo) return syncDescriptor(this.descriptor);
    const results = await Promise.allSettled([syncDescriptor(this.descriptor), syncPath(dirname(this.path))]);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  outputBytes(): number {
    return Math.max(0, fstatSync(this.descriptor).size - this.outputStart);
  }

  appendOutput(bytes: Buffer): void {
    writeAt(this.descriptor, bytes, this.outputStart + this.outputBytes());
  }

  cutOutput(bytes: number): void {
    ftruncateSync(this.descriptor, this.outputStart + bytes);
  }

  setGap(gap: boolean): void {
    writeAt(this.descriptor, gap ? FIRST_LINE.gap : FIRST_LINE.whole, 0);
  }

  record(outcome: Outcome): void {
    const result = encodeResult(outcome);
    if (result) writeAt(this.descriptor, result, RESULT_POSITION);
    else if (hasEnded(outcome) && outcome.cwd !== null) {
      try {
        makeFolder(dirname(this.longCwdPath));
        replaceFile(this.longCwdPath, outcome.cwd);
      } finally {
        this.record({ ...outcome, cwd: null });
      }
    }
  }

  get wasDeleted(): boolean {
    return this.#deleted.length > 0;
  }

  /** Puts the ticket back if it has been deleted, as by its own command, and adds what has since gone to the old file. */
  restore(): void {
    if (!existsSync(this.path)) {
      makeFolder(dirname(this.path));
      const descriptor = openSync(this.path, 'wx+', FILE_MODE);
      this.#deleted.unshift({ descriptor: this.descriptor, copied: 0 });
      this.descriptor = descriptor;
    }
    for (const old of this.#deleted) {
      const { size } = fstatSync(old.descriptor);
      if (size <= old.copied) continue;
      const bytes = Buffer.allocUnsafe(Math.min(size - old.copied, this.outputStart + MAX_RESTORED_BYTES));
      const count = readSync(old.descriptor, bytes, 0, bytes.length, old.copied);
      writeAt(this.descriptor, bytes.subarray(0, count), fstatSync(this.descriptor).size);
      old.copied = size;
      this.setGap(true);
    }
  }

  close(): void {
    for (const { descriptor } of this.#deleted.splice(0)) closeSync(descriptor);
    closeSync(this.descriptor);
  }
}
