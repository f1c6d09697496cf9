import { mkdtempSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { readText } from '../../../base/files.js';
import { decode } from './encoding.js';
import type { TerminalEvent } from './events.js';

// Each holder has a socket, and while it has events that no gateway has taken, a file of them. Both are named for it.
export const SOCKET = '.socket';
export const EVENTS = '.events';

// macOS has room for 104 bytes with the NUL, and Linux for 108. Node cuts a longer path short without a word.
const MAX_SOCKET_PATH = 100;

/** Calls `use` with a path that is short enough for a socket. If `path` is not, that goes through a link to its folder. */
export async function withShortPath<T>(path: string, use: (short: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return use(path);
  // Not in TMPDIR, which may be long itself, or lie in a sandbox's folder, from where the link could be swapped.
  const folder = mkdtempSync('/tmp/shellgate-');
  try {
    symlinkSync(dirname(path), join(folder, 'to'));
    return await use(join(folder, 'to', basename(path)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A line that a crash cut short is passed over. */
export function readEvents(path: string): TerminalEvent[] {
  return (readText(path) ?? '').split('\n').flatMap((line) => {
    try {
      const event = decode(line) as TerminalEvent;
      return event.terminal.session ? event : [];
    } catch {
      return [];
    }
  });
}

/** Changes when the program's files are replaced, as by an upgrade. */
export function currentBuild(): string {
  const { ino, ctimeMs } = statSync(new URL(import.meta.url));
  return `${ino} ${ctimeMs}`;
}
