import { closeSync, constants, fstatSync, ftruncateSync, openSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { FILE_MODE, makeFolder, replaceFile, syncDescriptor, syncPath, writeAt } from '../../base/files.js';
import type { BlankFiles } from '../blank-files.js';
import { hasEnded, type Outcome, type Ticket, type TicketRequest } from './ticket.js';
import { encodeHeader, encodeResult, FIRST_LINE, RESULT_POSITION } from './ticket-format.js';

/** A ticket that is open for writing. */
export class TicketFile {
  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    readonly outputStart: number,
    /** Holds the final directory's name if the header has no room for it. */
    private readonly longCwdPath: string,
  ) {}

  static create(path: string, request: TicketRequest, longCwdPath: string, blanks: BlankFiles): TicketFile {
    const header = encodeHeader(request);
    const file = new TicketFile(path, blanks.create(path), header.length, longCwdPath);
    try {
      writeAt(file.descriptor, header, 0);
      return file;
    } catch (error) {
      file.discard();
      throw error;
    }
  }

  /** Writes over a ticket whose command had to wait, and so has no output. */
  static replace(path: string, request: TicketRequest, longCwdPath: string): TicketFile {
    const header = encodeHeader(request);
    const file = new TicketFile(
      path,
      openSync(path, constants.O_RDWR | constants.O_CREAT, FILE_MODE),
      header.length,
      longCwdPath,
    );
    try {
      writeAt(file.descriptor, header, 0);
      file.cutOutput(0);
      return file;
    } catch (error) {
      file.close();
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

  close(): void {
    closeSync(this.descriptor);
  }

  /** For a ticket whose command never started. */
  discard(): void {
    this.close();
    rmSync(this.path, { force: true });
  }
}
