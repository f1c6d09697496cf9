import { setTimeout as sleep } from 'node:timers/promises';

const POLL_EVERY_MS = 50;

/** Waits until `holds` does, and tells whether it did. It gives up after `ms`, or when `signal` is aborted. */
export async function until(holds: () => unknown, ms: number, signal?: AbortSignal): Promise<boolean> {
  const deadline = performance.now() + ms;
  while (!(await holds())) {
    if (signal?.aborted || performance.now() >= deadline) return false;
    await pause(POLL_EVERY_MS, signal);
  }
  return true;
}

export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return sleep(ms, undefined, signal && { signal }).catch(() => {});
}
