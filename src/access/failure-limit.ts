const ALLOWED_FAILURES = 20;
const WINDOW_MS = 60_000;
// Past this many addresses the one that failed longest ago is forgotten, so memory stays bounded.
const MAX_ADDRESSES = 10_000;

/** Counts wrong keys by address. */
export class FailureLimit {
  readonly #failures = new Map<string, number[]>();

  /** Notes a failure. Gives the seconds to wait if the address had already used up its minute's share. */
  fail(address: string, now = performance.now()): number | undefined {
    const recent = (this.#failures.get(address) ?? []).filter((time) => now - time < WINDOW_MS);
    const [oldest = now] = recent;
    if (recent.length >= ALLOWED_FAILURES) return Math.ceil((oldest + WINDOW_MS - now) / 1000);
    this.#failures.delete(address);
    this.#failures.set(address, [...recent, now]);
    const [stalest = address] = this.#failures.keys();
    if (this.#failures.size > MAX_ADDRESSES) this.#failures.delete(stalest);
    return undefined;
  }
}
