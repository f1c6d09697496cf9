import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { GatewayError } from '../../base/errors.js';
import { makeFolder, replaceFile, syncPath } from '../../base/files.js';
import { orDamage } from '../records.js';
import { TicketStore } from '../tickets/ticket-store.js';
import { Messages } from './messages.js';
import { PersonNews } from './person-news.js';
import { newPrefix, prefixOf, tagOf } from './process-tags.js';
import { newSessionRecord, ownPrefixes, readSessionRecord, type SessionRecord } from './session-record.js';
import { SessionState } from './session-state.js';
import { Untold } from './untold.js';

// Older prefixes are of earlier lives of the name, and only find what those left running.
const KEPT_PREFIXES = 16;

/** Who is about to work in a session, and where. */
export interface SessionUser {
  /** The parent of a session that this user makes. */
  under?: string | undefined;
  sandbox?: string | undefined;
  host?: string | null;
  /** The host that a new session is bound to. */
  binds?: string | null;
}

/** A folder of tickets, and what the gateway keeps about it in `.shellgate/sessions/NAME`. */
export class Session {
  readonly tickets: TicketStore;
  readonly messages: Messages;
  readonly personNews: PersonNews;
  /** Set while session.json cannot be read. `record` is then a blank one, and nothing may be changed. */
  damage: GatewayError | undefined;
  /** The prefixes of its processes' tags. */
  tagPrefixes: string[] = [];
  /** How many tickets and terminals are active. While there are any, a folder that is deleted is put back. */
  activeCount = 0;
  /** The fingerprint of the last change that this gateway made here. Only a request that has the same can be a repeat. */
  lastChange: string | null | undefined;
  readonly untold = new Untold();
  #record = newSessionRecord();
  #stored: 'no' | 'written' | 'synced' = 'no';
  readonly #recordPath: string;
  readonly #states = new Map<string, SessionState>();

  constructor(
    readonly name: string,
    readonly folder: string,
    readonly privateFolder: string,
  ) {
    this.tickets = new TicketStore(name, folder, privateFolder);
    this.messages = new Messages(join(privateFolder, 'messages.json'));
    this.personNews = new PersonNews(join(privateFolder, 'person-news.json'));
    this.#recordPath = join(privateFolder, 'session.json');
    this.load();
  }

  get record(): Readonly<SessionRecord> {
    return this.#record;
  }

  /** Those that this gateway has used. */
  get states(): SessionState[] {
    return [...this.#states.values()];
  }

  load(): void {
    const stored = orDamage(() => readSessionRecord(this.#recordPath));
    this.damage = stored instanceof Error ? stored : undefined;
    if (stored && !(stored instanceof Error)) [this.#record, this.#stored] = [stored, 'synced'];
    for (const prefix of ownPrefixes(this.#record, this.#recordPath, this.folder)) this.addPrefix(prefix);
  }

  addPrefix(prefix: string): void {
    this.tagPrefixes = [...new Set([...this.tagPrefixes, prefix])];
  }

  /** Where the record has lost its prefixes, the latest tickets have them. */
  async recoverPrefixes(): Promise<void> {
    for (const number of this.#record.tags ? [] : await this.tickets.numbers.select(1, 100)) {
      const { tag } = this.tickets.tryRead(number) ?? {};
      if (tag) this.addPrefix(prefixOf(tag));
    }
  }

  /** For a session whose folder has just been made. It inherits the prefixes of the last one that had its name. */
  create({ sandbox = '', binds = null }: SessionUser, inherited: string[]): void {
    this.tagPrefixes = inherited;
    this.update({ used_by: [sandbox], host: binds, ...this.#withNewPrefix() });
  }

  stateIn(place: string): SessionState {
    const state = this.#states.get(place) ?? new SessionState(join(this.folderFor(place), 'state.sh'));
    this.#states.set(place, state);
    return state;
  }

  /** Holds what must not pass from one place to another. */
  folderFor(place: string): string {
    return place ? join(this.privateFolder, 'places', place) : this.privateFolder;
  }

  /** The tag for processes that are about to start. */
  newTag(number: number): string {
    if (this.#record.tagged_at !== this.#recordPath) this.update(this.#withNewPrefix());
    return tagOf(this.#record.tags?.[0] as string, number);
  }

  addUser({ sandbox = '', host }: SessionUser): void {
    const { used_by, hosts } = this.#record;
    if (used_by.includes(sandbox) && (!host || hosts.includes(host))) return;
    const hostsNow = [...new Set([...hosts, ...(host ? [host] : [])])];
    this.update({ used_by: [...new Set([...used_by, sandbox])], hosts: hostsNow });
  }

  noteAsked(ticket: number): void {
    if (ticket === 0) return;
    this.update({ last_asked: ticket });
    this.tickets.numbers.record(ticket);
  }

  update(changes: Partial<SessionRecord>): void {
    if (this.damage) throw this.damage;
    const record = { ...this.#record, ...changes };
    makeFolder(this.privateFolder);
    replaceFile(this.#recordPath, `${JSON.stringify(record)}\n`);
    [this.#record, this.#stored] = [record, 'written'];
    this.tagPrefixes = changes.tags ?? this.tagPrefixes;
  }

  /** Writes whatever is only in memory: a new record, or a state that a full disk refused. */
  save(): void {
    if (this.damage || this.#stored === 'no') this.update({});
    for (const state of this.#states.values()) state.save();
  }

  /** Once this resolves, a power cut cannot lose the record, and with it the binding to a host. */
  async sync(): Promise<void> {
    if (this.#stored !== 'written') return;
    const { privateFolder } = this;
    const folders = [privateFolder, dirname(privateFolder), dirname(dirname(privateFolder))];
    await Promise.all([this.#recordPath, ...folders].map(syncPath));
    this.#stored = 'synced';
  }

  /** Puts back the folder and the record of a session that was deleted while it had active work. */
  restore(): void {
    makeFolder(this.folder);
    if (!existsSync(this.#recordPath)) this.update({});
  }

  #withNewPrefix(): Partial<SessionRecord> {
    return { tags: [newPrefix(), ...this.tagPrefixes].slice(0, KEPT_PREFIXES), tagged_at: this.#recordPath };
  }
}
