import { fsyncSync } from 'node:fs';
import { syncDescriptor } from './files.js';

// A sync this quick holds up a request that arrives meanwhile no longer than handling another one would.
const QUICK_MS = 2;

/** Syncs files. On a fast disk, the trip through the thread pool takes nearly as long as the sync, and is left out. */
export class Syncer {
  #quick = false;

  /** `alone` says whether nothing else is under way that could use the time. */
  constructor(private readonly alone: () => boolean) {}

  async sync(descriptor: number): Promise<void> {
    const began = performance.now();
    if (this.#quick && this.alone()) fsyncSync(descriptor);
    else await syncDescriptor(descriptor);
    this.#quick = performance.now() - began < QUICK_MS;
  }
}
