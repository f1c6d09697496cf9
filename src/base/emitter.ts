export type ChangeListener = (session: string, ticket?: number) => void;

/** Tells whoever watches that something in a session may have changed. Listeners only take note, and look later. */
export class Changes {
  readonly #listeners = new Set<ChangeListener>();

  /** Gives the function that takes `listener` off again. */
  listen(listener: ChangeListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  report(session: string, ticket?: number): void {
    for (const listener of this.#listeners) listener(session, ticket);
  }
}
