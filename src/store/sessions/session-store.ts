import { existsSync, lstatSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { Emitter } from '../../base/emitter.js';
import { GatewayError, invalidParameter, isDiskFull, quoted } from '../../base/errors.js';
import { ifPresent, makeFolder, syncPath } from '../../base/files.js';
import { Locks } from '../../base/locks.js';
import { pace } from '../../base/pace.js';
import type { DataFolder } from '../data-folder.js';
import { ReservedNumbers } from './reserved-numbers.js';
import { Session, type SessionUser } from './session.js';
import { isFolderName, isValidName, NAME_RULE } from './session-names.js';

/** A session exists if its folder does, so one that the owner copies in or deletes is seen at once. */
export class SessionStore {
  /** Something in the session, or that ticket of it, may have changed. Listeners only take note, and look later. */
  readonly changed = new Emitter<[session: string, ticket?: number]>();
  readonly #loaded = new Map<string, Session>();
  readonly #locks = new Locks();
  /** The tag prefixes of sessions that were deleted by hand, by name. Their commands may have left processes. */
  readonly #deletedPrefixes = new Map<string, string[]>();
  readonly #reserved: ReservedNumbers;

  constructor(private readonly data: DataFolder) {
    this.#reserved = new ReservedNumbers(data.removed);
  }

  /** Whatever creates, clears or adds a ticket to a session holds this lock. */
  withLock<T>(name: string, task: () => Promise<T>): Promise<T> {
    return this.#locks.run(lockName(name), task);
  }

  /** The same lock. Gives the function that releases it. */
  lock(name: string): Promise<() => void> {
    return this.#locks.acquire(lockName(name));
  }

  /** Resolves when no lock is held or awaited. */
  settled(): Promise<void> {
    return this.#locks.drained();
  }

  find(name: string): Session | undefined {
    if (!isFolderName(name)) return undefined;
    const folder = this.data.ticketsOf(name);
    const loaded = this.#loaded.get(name);
    const entry = lstatSync(folder, { throwIfNoEntry: false });
    if (entry?.isDirectory()) {
      // The owner may have mended it.
      if (loaded?.damage) loaded.load();
      return loaded ?? this.#load(basename(realpathSync.native(folder)));
    }
    if (loaded?.activeCount) {
      if (!entry) loaded.restore();
      return loaded;
    }
    if (loaded) this.#deletedPrefixes.set(name, loaded.tagPrefixes);
    this.#loaded.delete(name);
    return undefined;
  }

  /** Gives `undefined` only for a name that a new session may have. */
  findOrCheck(name: string, parameter = 'session'): Session | undefined {
    const session = this.find(name);
    if (!session) checkName(name, parameter);
    return session;
  }

  get(name: string, parameter = 'session'): Session {
    const session = this.findOrCheck(name, parameter);
    if (session) return session;
    throw this.missing(name);
  }

  /** Those that this gateway has loaded. */
  get inUse(): Session[] {
    return [...this.#loaded.values()];
  }

  /** One that is in use, without a look at the disk. */
  loaded(name: string): Session | undefined {
    return this.#loaded.get(name);
  }

  /** False once the session has been cleared. */
  isCurrent(session: Session): boolean {
    return this.#loaded.get(session.name) === session;
  }

  missing(name: string): GatewayError {
    return new GatewayError(
      'session_not_found',
      `Session ${name} does not exist`,
      '/sessions lists the sessions. The first command sent to /shell creates one.',
    );
  }

  /** Call it with the session's lock. */
  async findOrCreate(name: string, user: SessionUser, parameter = 'session'): Promise<Session> {
    const found = this.findOrCheck(name, parameter);
    found?.addUser(user);
    if (found) return found;
    const folder = this.data.ticketsOf(name);
    if (lstatSync(folder, { throwIfNoEntry: false })) {
      throw invalidParameter(
        parameter,
        `A file or link in the sessions folder has the name ${quoted(name)}. Choose another.`,
      );
    }
    const lastAsked = this.#reserved.of(name);
    // Left by a session whose folder was deleted by hand.
    const privateFolder = this.data.stateOf(name);
    const left = existsSync(privateFolder) ? new Session(name, folder, privateFolder).tagPrefixes : [];
    await this.data.discard(privateFolder);
    makeFolder(folder);
    try {
      const session = await this.#create(name, user, this.#deletedPrefixes.get(name) ?? left, lastAsked);
      if (lastAsked > 0) await session.tickets.numbers.sync().then(() => this.#reserved.drop(name));
      this.#deletedPrefixes.delete(name);
      return session;
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
  }

  names(): string[] {
    const entries = ifPresent(() => readdirSync(this.data.root, { withFileTypes: true })) ?? [];
    const names = entries.flatMap((entry) => (entry.isDirectory() && isFolderName(entry.name) ? entry.name : []));
    for (const { name, activeCount } of this.#loaded.values()) if (activeCount > 0) names.push(name);
    return [...new Set(names)].sort();
  }

  /** By name. Reading a session for the first time takes several system calls, so other requests get turns between. */
  async *each(names = this.names()): AsyncGenerator<Session> {
    for (const name of names) {
      await pace();
      const session = this.find(name);
      if (session) yield session;
    }
  }

  async all(): Promise<Session[]> {
    const all: Session[] = [];
    for await (const session of this.each()) all.push(session);
    return all;
  }

  /** The name itself, and those of all sessions below it. */
  async subtree(name: string): Promise<string[]> {
    const children = new Map<string | null, string[]>();
    for await (const { name, record } of this.each())
      if (!children.get(record.parent)?.push(name)) children.set(record.parent, [name]);
    const names = new Set([name]);
    for (const above of names) for (const child of children.get(above) ?? []) names.add(child);
    return [...names];
  }

  /** Deletes the tickets and state, and starts the session anew. Call it with its lock, and its work stopped. */
  async clear(
    { name, folder, privateFolder, tagPrefixes, record, messages }: Session,
    user: SessionUser,
  ): Promise<void> {
    const { waiting } = messages;
    this.#loaded.delete(name);
    const deleted = this.data.discard(folder, privateFolder);
    try {
      makeFolder(folder);
    } catch {
      // On a full disk, there is room only once the tickets are gone.
      await deleted;
      makeFolder(folder);
    }
    await deleted;
    (await this.#create(name, user, tagPrefixes, record.last_asked)).messages.inherit(waiting);
  }

  /** Deletes the session. Call it with its lock, and its work stopped. */
  async remove({ name, folder, privateFolder, record, damage, tickets }: Session): Promise<void> {
    // Without its record, any of its tickets may have awaited approval.
    const lastAsked = damage ? await tickets.numbers.highest() : record.last_asked;
    let kept = true;
    await this.#reserved.keep(name, lastAsked).catch((error) => {
      if (!isDiskFull(error)) throw error;
      kept = false;
    });
    this.#loaded.delete(name);
    await this.data.discard(folder, privateFolder);
    this.changed.emit(name);
    // On a full disk, there is room only once the tickets are gone.
    if (!kept) await this.#reserved.keep(name, lastAsked);
    await syncPath(this.data.root);
  }

  async #create(name: string, user: SessionUser, inheritedPrefixes: string[], lastAsked: number): Promise<Session> {
    const session = new Session(name, this.data.ticketsOf(name), this.data.stateOf(name));
    session.create(user, inheritedPrefixes);
    session.addUser(user);
    if (user.under && user.under !== name) session.update({ parent: user.under });
    session.noteAsked(lastAsked);
    this.#loaded.set(name, session);
    await Promise.all([session.sync(), syncPath(this.data.root)]);
    return session;
  }

  #load(name: string): Session {
    const session = this.#loaded.get(name) ?? new Session(name, this.data.ticketsOf(name), this.data.stateOf(name));
    this.#loaded.set(name, session);
    try {
      session.save();
    } catch {
      // Tickets stay readable on a full disk, or with a damaged record. The next change saves again, and has a caller to tell.
    }
    return session;
  }
}

/** Some file systems take several spellings for one folder. */
function lockName(name: string): string {
  return name.normalize().toLowerCase();
}

function checkName(name: string, parameter: string): void {
  if (!isValidName(name)) throw invalidParameter(parameter, `Got ${quoted(name)}. ${NAME_RULE}`);
}
