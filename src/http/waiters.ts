import type { ServerResponse } from 'node:http';

/** The requests that are held by `wait`. Each is let go when its client hangs up, and all are when the gateway stops. */
export class Waiters {
  readonly #releases = new Set<() => void>();
  #closed = false;

  /** Gives the function that takes `release` off again. */
  add(response: ServerResponse, release: () => void): () => void {
    if (this.#closed || response.destroyed) queueMicrotask(release);
    this.#releases.add(release);
    response.once('close', release);
    return () => {
      this.#releases.delete(release);
      response.off('close', release);
    };
  }

  close(): void {
    this.#closed = true;
    for (const release of this.#releases) release();
  }
}
