import { lstatSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { GatewayError, invalidParameter, quoted } from '../../base/errors.js';
import { ifPresent, makeFolder, syncPath } from '../../base/files.js';
import { Locks } from '../../base/locks.js';
import type { DataFolder } from '../data-folder.js';
import { Session, type SessionUser } from './session.js';
import { isFolderName, isValidName, NAME_RULE } from './session-names.js';

/** A session exists if its folder does, so one that the owner copies in or deletes is seen at once. */
export class SessionStore {
  readonly #loaded = new Map<string, Session>();
  readonly #turns = new Locks();

  constructor(private readonly data: DataFolder) {}

  /** Whatever creates, clears or adds a ticket to a session takes its turn here. */
  withLock<T>(name: string, task: () => Promise<T>): Promise<T> {
    // Some file systems take several spellings for one folder.
    return this.#turns.run(name.normalize().toLowerCase(), task);
  }

  /** Resolves when no task has or awaits a turn. */
  settled(): Promise<void> {
    return this.#turns.drained();
  }

  find(name: string): Session | undefined {
    if (!isFolderName(name)) return undefined;
    const folder = this.data.ticketsOf(name);
    if (!lstatSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      this.#loaded.delete(name);
      return undefined;
    }
    return this.#loaded.get(name) ?? this.#load(basename(realpathSync.native(folder)));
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

  /** Call it in the session's turn. */
  async findOrCreate(name: string, visitor: SessionUser, parameter = 'session'): Promise<Session> {
    const found = this.findOrCheck(name, parameter);
    found?.admit(visitor);
    if (found) return found;
    const folder = this.data.ticketsOf(name);
    if (lstatSync(folder, { throwIfNoEntry: false })) {
      throw invalidParameter(
        parameter,
        `A file or link in the sessions folder has the name ${quoted(name)}. Choose another.`,
      );
    }
    // Left by a session whose folder was deleted by hand.
    await this.data.discard(this.data.stateOf(name));
    makeFolder(folder);
    const session = this.#load(name);
    try {
      session.found(visitor);
      session.admit(visitor);
      session.save();
      await syncPath(this.data.root);
      return session;
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
  }

  names(): string[] {
    const entries = ifPresent(() => readdirSync(this.data.root, { withFileTypes: true })) ?? [];
    return entries.flatMap((entry) => (entry.isDirectory() && isFolderName(entry.name) ? entry.name : [])).sort();
  }

  all(): Session[] {
    return this.names().flatMap((name) => this.find(name) ?? []);
  }

  /** The name itself, and those of all sessions below it. */
  subtree(name: string): string[] {
    const all = this.all();
    const names = new Set([name]);
    for (const above of names) {
      for (const session of all) if (session.record.parent === above) names.add(session.name);
    }
    return [...names];
  }

  /** Deletes the tickets and state, and starts the session anew. Call it in its turn, with its commands stopped. */
  async empty({ name, folder, privateFolder }: Session): Promise<void> {
    this.#loaded.delete(name);
    const deleted = this.data.discard(folder, privateFolder);
    try {
      makeFolder(folder);
    } catch {
      // On a full disk, there is room only once the tickets are gone.
      await deleted;
      makeFolder(folder);
    }
    await Promise.all([deleted, syncPath(this.data.root)]);
  }

  #load(name: string): Session {
    const session = this.#loaded.get(name) ?? new Session(name, this.data.ticketsOf(name), this.data.stateOf(name));
    this.#loaded.set(name, session);
    try {
      session.save();
    } catch {
      // Tickets stay readable on a full disk. The next change saves again, and has a caller to tell.
    }
    return session;
  }
}

function checkName(name: string, parameter: string): void {
  if (!isValidName(name)) throw invalidParameter(parameter, `Got ${quoted(name)}. ${NAME_RULE}`);
}
