import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import type { Logger } from 'pino';
import { sha256 } from '../access/digests.js';
import { FILE_MODE, ifPresent, makeFolder, withFile, writeAt } from '../base/files.js';
import type { Settings } from '../base/settings.js';
import type { MaskText } from '../output/mask.js';
import { LOOK_BACK } from '../output/mask.js';
import {
  type AuditEntry,
  chainLine,
  currentPath,
  FIRST_HASH,
  type Head,
  headPath,
  postedEntries,
  readHead,
  readLine,
  rotatedFiles,
  rotatedPath,
} from './audit-files.js';

// A longer value is cut, and its hash added. The ticket has all of a command.
const MAX_VALUE_CHARS = 4000;
const MAX_LINE_BYTES = 256 * 1024;
const HEAD_BYTES = 160;

/** Appends to the hash-chained log. Only the gateway that holds the sessions folder has one. */
export class AuditLog {
  #head: Head;
  /** Entries that the disk has refused since the last that it took. */
  #missed = 0;
  #files: { log: number; head: number } | undefined;

  constructor(
    private readonly folder: string,
    private readonly settings: Pick<Settings, 'AUDIT_FILE_BYTES' | 'AUDIT_FILES'>,
    private readonly mask: MaskText,
    private readonly logger: Logger,
  ) {
    // The chain goes on from the head, so that a restart does not cover up lines that were cut off.
    this.#head = readHead(folder) ?? { first: 1, last: 0, hash: FIRST_HASH };
    const rotated = rotatedFiles(folder).at(-1);
    const newest = readLine(lastLine(currentPath(folder)) || (rotated ? lastLine(rotated.path) : ''));
    if (newest && newest.seq > this.#head.last) this.#head = { ...this.#head, last: newest.seq, hash: newest.hash };
  }

  /** Never fails: on a full disk, /cancel must still work. The next line says how many were missed. */
  record(entry: AuditEntry): void {
    if (!this.#append(this.#cleaned({ time: new Date().toISOString(), ...entry }))) this.#missed++;
  }

  #cleaned(entry: object): object {
    const fields: Record<string, unknown> = {};
    for (const [name, value] of Object.entries(entry)) {
      // Only the start is written, and masking megabytes would hold up other requests.
      const text =
        typeof value === 'string' ? this.mask(value.slice(0, LOOK_BACK)) + value.slice(LOOK_BACK) : undefined;
      fields[name] = text?.slice(0, MAX_VALUE_CHARS).replace(/\p{Surrogate}$/u, '') ?? value;
      if (text && text.length > MAX_VALUE_CHARS) fields[`${name}_sha256`] = sha256(text);
    }
    return fields;
  }

  /** Call it often. It adds what the command line has done, and notices files that were deleted or replaced. */
  poll(): void {
    const isAt = (descriptor: number, path: string) =>
      fstatSync(descriptor).ino === statSync(path, { throwIfNoEntry: false })?.ino;
    const files = this.#files;
    if (files && !(isAt(files.log, currentPath(this.folder)) && isAt(files.head, headPath(this.folder)))) this.close();
    for (const { path, entry } of postedEntries(this.folder)) {
      if (!this.#append(this.#cleaned(entry))) return;
      rmSync(path, { force: true });
    }
  }

  close(): void {
    for (const descriptor of Object.values(this.#files ?? {})) closeSync(descriptor);
    this.#files = undefined;
  }

  #open(): { log: number; head: number } {
    makeFolder(this.folder);
    const log = openSync(currentPath(this.folder), 'a', FILE_MODE);
    try {
      return { log, head: openSync(headPath(this.folder), constants.O_WRONLY | constants.O_CREAT, FILE_MODE) };
    } catch (error) {
      closeSync(log);
      throw error;
    }
  }

  #append(fields: object): boolean {
    const last = this.#head.last + 1;
    const entry = this.#missed ? { ...fields, missed_before: this.#missed } : fields;
    const { line, hash } = chainLine(last, entry, this.#head.hash);
    const bytes = Buffer.from(`${line}\n`);
    let written = false;
    try {
      this.#files ??= this.#open();
      const size = appendWhole(this.#files.log, bytes);
      [written, this.#missed, this.#head] = [true, 0, { ...this.#head, last, hash }];
      if (size >= this.settings.AUDIT_FILE_BYTES) this.#rotate(this.#files.head);
      else this.#writeHead(this.#files.head);
    } catch (err) {
      this.close();
      if (this.#missed === 0) this.logger.error({ err }, 'the audit log could not be written');
    }
    return written;
  }

  #rotate(head: number): void {
    renameSync(currentPath(this.folder), rotatedPath(this.folder, this.#head.last));
    const old = rotatedFiles(this.folder).slice(0, -this.settings.AUDIT_FILES);
    this.#head.first = Math.max(this.#head.first, (old.at(-1)?.last ?? 0) + 1);
    this.#writeHead(head);
    this.close();
    for (const { path } of old) rmSync(path, { force: true });
  }

  #writeHead(descriptor: number): void {
    const { first, last, hash } = this.#head;
    const text = `${JSON.stringify({ version: 1, first, last, hash }).padEnd(HEAD_BYTES)}\n`;
    writeAt(descriptor, Buffer.from(text), 0);
  }
}

/** Gives the new size. Half a line would look like tampering, so none is left. */
function appendWhole(descriptor: number, bytes: Buffer): number {
  const { size } = fstatSync(descriptor);
  try {
    writeAt(descriptor, bytes, size);
    return size + bytes.length;
  } catch (error) {
    ftruncateSync(descriptor, size);
    throw error;
  }
}

function lastLine(path: string): string {
  const read = (descriptor: number) => {
    const { size } = fstatSync(descriptor);
    const bytes = Buffer.allocUnsafe(Math.min(size, MAX_LINE_BYTES));
    const end = readSync(descriptor, bytes, 0, bytes.length, size - bytes.length) - 1;
    return end > 0 ? bytes.toString('utf8', bytes.lastIndexOf('\n', end - 1) + 1, end) : '';
  };
  return ifPresent(() => withFile(path, 'r', read)) ?? '';
}
