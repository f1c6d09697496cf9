import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Emitter } from './emitter.js';
import { isOutOfDescriptors, outOfDescriptors } from './errors.js';
import { readText } from './files.js';

// A new shell takes ten while it starts. The rest is kept for stopping commands, and for reading their results.
const RESERVE = 24;
const RETRY_MS = 100;

/** How many files this process may have open. Without /proc, it is taken to be what Node asks for on macOS. */
export const DESCRIPTOR_LIMIT = Number(
  /^Max open files +(\d+)/m.exec(readText('/proc/self/limits') ?? '')?.[1] ?? 10_240,
);

/** Below this limit, the default numbers of commands, terminals and connections can use them all. */
export const FEW_DESCRIPTORS = 8192;

/** Descriptors are running out. Listeners close what is only kept for later use. */
export const descriptorsShort = new Emitter();

/** Call it before starting a process, which Node and execa do not survive without descriptors. */
export function requireDescriptors(): void {
  if (canOpen(RESERVE)) return;
  descriptorsShort.emit();
  if (!canOpen(RESERVE)) throw outOfDescriptors();
}

/** For what must happen sooner or later, such as a stop. */
export async function whenDescriptorsAllow<T>(task: () => T | Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await task();
    } catch (error) {
      if (!isOutOfDescriptors(error)) throw error;
      descriptorsShort.emit();
      await sleep(RETRY_MS);
    }
  }
}

function canOpen(count: number): boolean {
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync('/dev/null', 'r'));
    return true;
  } catch (error) {
    return !isOutOfDescriptors(error);
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}
