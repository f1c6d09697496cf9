/** Lets only so many tasks, or so many bytes, be under way at once. The others wait, in order. */
export class Semaphore {
  readonly #waiting: { count: number; resume: () => void }[] = [];

  constructor(private free: number) {}

  /** Gives the function that frees what was taken. Calling it again does nothing. */
  async take(count = 1): Promise<() => void> {
    if (this.#waiting.length === 0 && this.has(count)) this.free -= count;
    else await new Promise<void>((resume) => this.#waiting.push({ count, resume }));
    return this.#releaser(count);
  }

  has(count: number): boolean {
    return this.free >= count;
  }

  /** As `take`, but at once, even if that is more than is free. */
  takeNow(count: number): () => void {
    this.free -= count;
    return this.#releaser(count);
  }

  #releaser(count: number): () => void {
    let held = count;
    return () => {
      this.free += held;
      held = 0;
      for (let [next] = this.#waiting; next && this.has(next.count); [next] = this.#waiting) {
        this.#waiting.shift();
        this.free -= next.count;
        next.resume();
      }
    };
  }
}
