import { safeEqual, sha256 } from './digests.js';

/** The key in `HASH`. */
export class OwnerKey {
  readonly bytes: Buffer;
  readonly #digest: string;

  constructor(key: string) {
    this.bytes = Buffer.from(key);
    this.#digest = sha256(key);
  }

  /** Digests are compared, so the time taken shows neither the key's length nor where a guess goes wrong. */
  matches(guess: string): boolean {
    return safeEqual(sha256(guess), this.#digest);
  }
}
