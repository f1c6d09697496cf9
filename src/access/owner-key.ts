import { createHash, timingSafeEqual } from 'node:crypto';

/** The key in `HASH`. */
export class OwnerKey {
  readonly bytes: Buffer;
  readonly #digest: Buffer;

  constructor(key: string) {
    this.bytes = Buffer.from(key);
    this.#digest = digest(key);
  }

  /** Digests are compared, so the time taken shows neither the key's length nor where a guess goes wrong. */
  matches(guess: string): boolean {
    return timingSafeEqual(digest(guess), this.#digest);
  }
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
