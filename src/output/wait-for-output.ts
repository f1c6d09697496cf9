import { type FSWatcher, statSync, watch } from 'node:fs';
import { onAbort } from '../base/abort.js';
import type { Emitter } from '../base/emitter.js';
import type { OutputScanner } from './output-scanner.js';
import type { RawOutput } from './raw-output.js';

// A file is polled only where the system cannot watch it.
const POLL_MS = 100;

export interface Wait {
  seconds: number;
  signal: AbortSignal;
  until?: { scanner: OutputScanner; output: RawOutput } | undefined;
}

/** Waits until `isDone` holds after a change, the output matches, or the time is up. Tells whether it matched. */
export function waitFor<Args extends unknown[]>(
  changed: Emitter<Args>,
  isDone: () => boolean,
  { seconds, signal, until }: Wait,
): Promise<boolean> {
  if (isDone()) return Promise.resolve(false);
  return new Promise((resolve, reject) => {
    const disposals: (() => void)[] = [];
    let finished = false;
    let found = false;
    let scanning = Promise.resolve();
    const finish = () => {
      finished = true;
      for (const dispose of disposals.splice(0)) dispose();
      // The scanner is the caller's again only when no scan is under way.
      void scanning.then(() => resolve(found));
    };
    const timer = setTimeout(finish, seconds * 1000);
    disposals.push(
      () => clearTimeout(timer),
      changed.on(() => isDone() && finish()),
      onAbort(signal, finish),
    );
    if (!until) return;

    const { scanner, output } = until;
    let queued = false;
    const scanNow = async () => {
      queued = false;
      if (finished) return;
      found = await scanner.matches({ ...output, bytes: statSync(output.path).size - output.start }, () => finished);
      if (found) finish();
    };
    const scan = () => {
      if (queued) return;
      queued = true;
      scanning = scanning.then(scanNow).catch((error) => {
        reject(error);
        finish();
      });
    };
    disposals.push(watchFile(output.path, scan));

    scan();
  });
}

export function watchFile(path: string, onChange: () => void): () => void {
  let watcher: FSWatcher | undefined;
  let timer: NodeJS.Timeout | undefined;
  const poll = () => {
    timer ??= setInterval(onChange, POLL_MS);
  };
  try {
    watcher = watch(path, onChange).on('error', poll);
  } catch {
    poll();
  }
  return () => {
    watcher?.close();
    clearInterval(timer);
  };
}
