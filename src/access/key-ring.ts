import { statSync } from 'node:fs';
import {
  archiveKey,
  digestOf,
  findRevoked,
  hasExpired,
  KEY_SHAPE,
  type Key,
  keyPath,
  listKeys,
  readKey,
} from './key-files.js';

/** The named keys. Their files are the truth, so one that is added or revoked counts from the next request. */
export class KeyRing {
  /** By name, with what tells a changed file. */
  readonly #read = new Map<string, { stamp: string | undefined; key: Key | undefined }>();
  /** The ids of keys that have been seen, and whether their end has been reported. */
  readonly #seen = new Map<string, boolean>();
  readonly #listeners = new Map<() => void, string>();

  constructor(private readonly folder: string) {}

  /** Also one that has expired. Comparing digests tells nothing of the key by the time it takes. */
  bySecret(guess: string): Key | undefined {
    const sha256 = KEY_SHAPE.test(guess) && digestOf(guess);
    return sha256 ? this.#find((key) => key.sha256 === sha256) : undefined;
  }

  revokedBySecret(guess: string): Key | undefined {
    return KEY_SHAPE.test(guess) ? findRevoked(this.folder, digestOf(guess)) : undefined;
  }

  /** Only one that is still good. */
  byId(id: string): Key | undefined {
    return this.#find((key) => key.id === id && !hasExpired(key));
  }

  all(): Key[] {
    const { names } = listKeys(this.folder);
    for (const name of this.#read.keys()) if (!names.includes(name)) this.#read.delete(name);
    return names.flatMap((name) => this.#current(name) ?? []);
  }

  /** Calls `listener` when the key is revoked or expires. Gives the function that takes it off again. */
  onEnd({ id }: Key, listener: () => void): () => void {
    this.#listeners.set(listener, id);
    return () => this.#listeners.delete(listener);
  }

  /** Gives the ids of keys that have ended, each once. */
  takeEnded(): string[] {
    const good = new Set(this.all().flatMap((key) => (hasExpired(key) ? [] : key.id)));
    for (const id of listKeys(this.folder).revokedIds) this.#seen.set(id, this.#seen.get(id) ?? false);
    const ended = [...this.#seen].flatMap(([id, reported]) => (reported || good.has(id) ? [] : id));
    for (const id of this.#seen.keys()) this.#seen.set(id, !good.has(id));
    for (const [listener, id] of this.#listeners) if (ended.includes(id)) listener();
    return ended;
  }

  /** For when the work of an ended key has been stopped. */
  forget(id: string): void {
    archiveKey(this.folder, id);
  }

  #find(test: (key: Key) => boolean): Key | undefined {
    const [name] = [...this.#read].find(([, { key }]) => key && test(key)) ?? [];
    const known = name === undefined ? undefined : this.#current(name);
    return known && test(known) ? known : this.all().find(test);
  }

  #current(name: string): Key | undefined {
    const file = statSync(keyPath(this.folder, name), { throwIfNoEntry: false });
    const stamp = file && `${file.ino} ${file.ctimeMs} ${file.size}`;
    const known = this.#read.get(name);
    if (known && known.stamp === stamp) return known.key;
    const key = readKey(this.folder, name);
    this.#read.set(name, { stamp, key });
    if (key && !this.#seen.has(key.id)) this.#seen.set(key.id, false);
    return key;
  }
}
