/** Calls its listeners in the order in which they were added. */
export class Emitter<Args extends unknown[] = []> {
  readonly #listeners = new Set<(...args: Args) => void>();

  get hasListeners(): boolean {
    return this.#listeners.size > 0;
  }

  /** Gives the function that removes `listener` again. */
  on(listener: (...args: Args) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(...args: Args): void {
    for (const listener of this.#listeners) listener(...args);
  }
}

/** Resolves at the next event, or after `ms`. */
export function nextEvent<Args extends unknown[]>(emitter: Emitter<Args>, ms: number): Promise<void> {
  return new Promise((resolve) => {
    const finish = () => {
      clearTimeout(timer);
      dispose();
      resolve();
    };
    const [timer, dispose] = [setTimeout(finish, ms), emitter.on(finish)];
  });
}
