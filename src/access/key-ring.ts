import { statSync } from 'node:fs';
import { Emitter } from '../base/emitter.js';
import { GatewayError } from '../base/errors.js';
import { sha256 } from './digests.js';
import { archiveKey, findRevoked, hasExpired, KEY_SHAPE, type Key, keyPath, listKeys, readKey } from './key-files.js';

/** The named keys. Their files are the truth, so one that is added or revoked counts from the next request. */
export class KeyRing {
  /** The key with this id has been revoked, or has expired. */
  readonly ended = new Emitter<[id: string]>();
  /** By name, with what tells a changed file. */
  readonly #read = new Map<string, { stamp: string | undefined; key: Key | undefined }>();
  /** The ids of keys that have been seen, and whether their end has been reported. */
  readonly #seen = new Map<string, boolean>();

  constructor(private readonly folder: string) {}

  /** Also one that has expired. Comparing digests tells nothing of the key by the time it takes. */
  bySecret(guess: string): Key | undefined {
    const digest = KEY_SHAPE.test(guess) && sha256(guess);
    return digest ? this.#find((key) => key.sha256 === digest) : undefined;
  }

  revokedBySecret(guess: string): Key | undefined {
    return KEY_SHAPE.test(guess) ? findRevoked(this.folder, sha256(guess)) : undefined;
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

  /** Throws if the key has ended, as it may have during any wait. */
  check(key: Key | undefined): void {
    if (key && !this.byId(key.id)) throw keyEnded(key);
  }

  /** Gives the ids of keys that have ended, each once. */
  takeEnded(): string[] {
    const good = new Set(this.all().flatMap((key) => (hasExpired(key) ? [] : key.id)));
    for (const id of listKeys(this.folder).revokedIds) this.#seen.set(id, this.#seen.get(id) ?? false);
    const ended = [...this.#seen].flatMap(([id, reported]) => (reported || good.has(id) ? [] : id));
    for (const id of this.#seen.keys()) this.#seen.set(id, !good.has(id));
    for (const id of ended) this.ended.emit(id);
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

export function keyEnded(key: Key): GatewayError & { keyName: string } {
  const how = hasExpired(key) ? `expired at ${key.expires_at}` : 'has been revoked';
  const hint = `The key ${key.name} ${how}. Ask the machine's owner for a new one.`;
  return Object.assign(new GatewayError('unauthorized', "Invalid or missing 'hash' parameter", hint), {
    keyName: key.name,
  });
}
