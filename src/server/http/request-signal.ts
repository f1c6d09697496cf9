import type { ServerResponse } from 'node:http';

/** The requests that are held by `wait`. Each is let go when its client hangs up, and all are when the gateway stops. */
export class Waiters {
  readonly #releases = new Map<() => void, ServerResponse>();
  readonly #released = new WeakSet<ServerResponse>();
  #closed = false;

  /** Gives the function that takes `release` off again. */
  add(response: ServerResponse, release: () => void): () => void {
    if (this.#closed || response.destroyed || this.#released.has(response)) queueMicrotask(release);
    this.#releases.set(release, response);
    response.once('close', release);
    return () => {
      this.#releases.delete(release);
      response.off('close', release);
    };
  }

  /** For a request whose key has ended. */
  release(response: ServerResponse): void {
    this.#released.add(response);
    for (const [release, waiting] of this.#releases) if (waiting === response) release();
  }

  close(): void {
    this.#closed = true;
    for (const release of this.#releases.keys()) release();
  }
}
