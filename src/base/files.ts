import {
  closeSync,
  existsSync,
  fsync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statfsSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { promisify } from 'node:util';
import { systemCode } from './errors.js';

// Small reads and writes are synchronous throughout the gateway: they take microseconds from the page cache, far less
// than a trip through the thread pool. Only syncs and bulk reads leave the main thread.

export const FILE_MODE = 0o600;

export const syncDescriptor = promisify(fsync);

export function makeFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

/** Gives `undefined` where `read` finds no file. */
export function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    return absent(error);
  }
}

/** Gives `undefined` if the error says that there is no such file, and throws any other. */
export function absent(error: unknown): undefined {
  if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
  throw error;
}

export function readText(path: string, encoding: BufferEncoding = 'utf8'): string | undefined {
  return ifPresent(() => readFileSync(path, { encoding }));
}

/** Gives `undefined` for text that is absent or not JSON, as a power cut can leave it. */
export function parseJson(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function withFile<T>(path: string, flags: string | number, use: (descriptor: number) => T): T {
  const descriptor = openSync(path, flags, FILE_MODE);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes all of `data` or throws: a nearly full disk takes part of a write without an error. */
export function writeAt(descriptor: number, data: Buffer, position: number): void {
  for (let written = 0; written < data.length; ) {
    written += writeSync(descriptor, data, written, data.length - written, position + written);
  }
}

/** Readers see the old content or the new, never a part. */
export function replaceFile(path: string, data: string | Buffer): void {
  const draft = `${path}.draft`;
  try {
    writeFileSync(draft, data, { mode: FILE_MODE });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** Makes a file, whole, unless there is one. Of several processes that try at once, one is told `true`. */
export function createOnce(path: string, data: string): boolean {
  const draft = `${path}.${process.pid}.draft`;
  try {
    writeFileSync(draft, data, { mode: FILE_MODE, flush: true });
    linkSync(draft, path);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** The names in a folder that may not exist. */
export function namesIn(folder: string): string[] {
  return existsSync(folder) ? (ifPresent(() => readdirSync(folder)) ?? []) : [];
}

/** Flushes a file, or the names in a folder, to the disk. */
export async function syncPath(path: string): Promise<void> {
  const descriptor = openSync(path, 'r');
  try {
    await syncDescriptor(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Whether syncing a new file here also stores its name. POSIX asks for a sync of the folder too, which doubles the cost. */
export function syncsNewNames(folder: string): boolean {
  const ext4 = 0xef53;
  return process.platform === 'linux' && statfsSync(folder).type === ext4;
}

export function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position));
}
