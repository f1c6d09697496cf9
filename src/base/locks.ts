import { onAbort } from './abort.js';

/** A mutex for each key, granted in order of arrival. A key takes memory only while it is held or awaited. */
export class Locks {
  readonly #tails = new Map<string, Promise<unknown>>();

  run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = (this.#tails.get(key) ?? Promise.resolve()).then(task);
    const release = () => {
      if (this.#tails.get(key) === tail) this.#tails.delete(key);
    };
    const tail: Promise<unknown> = result.then(release, release);
    this.#tails.set(key, tail);
    return result;
  }

  /** Gives the function that releases the lock. If `signal` is aborted first, it rejects with the reason. */
  acquire(key: string, signal?: AbortSignal): Promise<() => void> {
    return new Promise((resolve, reject) => {
      const dispose = onAbort(signal, () => reject(signal?.reason));
      void this.run(key, async () => {
        dispose();
        if (!signal?.aborted) await new Promise<void>((release) => resolve(release));
      });
    });
  }

  async drained(): Promise<void> {
    while (this.#tails.size > 0) await Promise.all(this.#tails.values());
  }
}
