const WINDOW_MS = 60_000;
// Past this many addresses the one that was counted longest ago is forgotten, so memory stays bounded.
const MAX_ADDRESSES = 10_000;

/** Counts something, such as wrong keys, by address. */
export class RateLimit {
  readonly #times = new Map<string, number[]>();

  constructor(private readonly perMinute: number) {}

  /** Counts one. Gives the seconds to wait if the address had already used up its minute's share. */
  count(address: string, now = performance.now()): number | undefined {
    const recent = (this.#times.get(address) ?? []).filter((time) => now - time < WINDOW_MS);
    const [oldest = now] = recent;
    if (recent.length >= this.perMinute) return Math.ceil((oldest + WINDOW_MS - now) / 1000);
    this.#times.delete(address);
    this.#times.set(address, [...recent, now]);
    const [stalest = address] = this.#times.keys();
    if (this.#times.size > MAX_ADDRESSES) this.#times.delete(stalest);
    return undefined;
  }
}
