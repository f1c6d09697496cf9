import { Semaphore } from './semaphore.js';

const MAX_REST_MS = 25;
const turns = new Semaphore(1);

/**
 * Await it just before starting a process. A fork blocks the event loop for 5 to 30 ms, so starts take turns, and each
 * leaves the loop to other requests for as long as it took.
 */
export async function turnToStart(): Promise<void> {
  const release = await turns.take();
  const began = performance.now();
  // A tick that is queued from a microtask runs after all microtasks, and so after the start.
  process.nextTick(() => setTimeout(release, Math.min(performance.now() - began, MAX_REST_MS)));
}
