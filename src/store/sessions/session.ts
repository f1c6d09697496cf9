import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { makeFolder, parseJson, readText, replaceFile } from '../../base/files.js';
import { TicketStore } from '../tickets/ticket-store.js';
import { Messages } from './messages.js';
import { SessionState } from './session-state.js';

const recordSchema = z.object({
  version: z.literal(1),
  created_at: z.string(),
  /** Signed into callback links. A cleared session gets a new one, which ends the old links. */
  epoch: z.string(),
  parent: z.string().nullable(),
  role: z.string().nullable(),
  summary: z.string().nullable(),
  /** Where its work runs unless a request says otherwise. */
  host: z.string().nullable().default(null),
  /** The hosts on which it may have left processes. */
  hosts: z.array(z.string()).default([]),
  /** The sandboxes whose keys have worked in it. The empty name stands for keys without one. */
  used_by: z.array(z.string()).default(['']),
  /** The highest ticket that has awaited approval. The owner may yet name it, so a clear does not free its number. */
  last_asked: z.int().default(0),
});

export type SessionRecord = z.infer<typeof recordSchema>;
export type SessionLabels = Pick<SessionRecord, 'parent' | 'role' | 'summary' | 'host'>;

export interface SessionUser {
  sandbox?: string | undefined;
  /** The host on which the work is done. */
  host?: string | null;
  /** The host that a new session is bound to. */
  binds?: string | null;
}

/** A folder of tickets, and what the gateway keeps about it in `.shellgate/sessions/NAME`. */
export class Session {
  readonly tickets: TicketStore;
  readonly messages: Messages;
  /** Nine digits that start the tag of each of its processes. They come from its path, so no lost file loses them. */
  readonly tag: string;
  /** The last command that this gateway started here, which saves reading its ticket to rule out a repeat. */
  latest: { ticket: number; fingerprint: string | null } | undefined;
  #record: SessionRecord;
  #recordSaved = true;
  readonly #states = new Map<string, SessionState>();

  constructor(
    readonly name: string,
    readonly folder: string,
    readonly privateFolder: string,
  ) {
    this.tickets = new TicketStore(name, folder, privateFolder);
    this.messages = new Messages(join(privateFolder, 'messages.json'));
    this.tag = String(1e8 + (createHash('sha256').update(folder).digest().readUInt32BE() % 9e8));
    const stored = recordSchema.safeParse(parseJson(readText(this.#recordPath))).data;
    this.#record = stored ?? newRecord();
    this.#recordSaved = stored !== undefined;
  }

  get record(): Readonly<SessionRecord> {
    return this.#record;
  }

  /** Those that this gateway has used. */
  get states(): SessionState[] {
    return [...this.#states.values()];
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

  /** The mark of one ticket's processes. */
  tagOf(ticket: number): string {
    return this.tag + String(ticket).padStart(9, '0');
  }

  setLabels(labels: SessionLabels): void {
    this.#update(labels);
  }

  /** Notes that a caller is about to work here. */
  admit({ sandbox = '', host }: SessionUser): void {
    const { used_by, hosts } = this.#record;
    if (used_by.includes(sandbox) && (!host || hosts.includes(host))) return;
    const hostsNow = [...new Set([...hosts, ...(host ? [host] : [])])];
    this.#update({ used_by: [...new Set([...used_by, sandbox])], hosts: hostsNow });
  }

  /** For a session that has just been made. */
  found({ sandbox = '', binds = null }: SessionUser): void {
    if (sandbox || binds) this.#update({ used_by: [sandbox], host: binds });
  }

  noteAsked(ticket: number): void {
    if (ticket === 0) return;
    this.#update({ last_asked: ticket });
    this.tickets.numbers.record(ticket);
  }

  /** Writes whatever is only in memory: a new record, or a state that a full disk refused. */
  save(): void {
    if (!this.#recordSaved) this.#update({});
    for (const state of this.#states.values()) state.save();
  }

  get #recordPath(): string {
    return join(this.privateFolder, 'session.json');
  }

  #update(changes: Partial<SessionRecord>): void {
    const record = { ...this.#record, ...changes };
    makeFolder(this.privateFolder);
    replaceFile(this.#recordPath, `${JSON.stringify(record)}\n`);
    this.#record = record;
    this.#recordSaved = true;
  }
}

function newRecord(): SessionRecord {
  return {
    version: 1,
    created_at: new Date().toISOString(),
    epoch: randomBytes(12).toString('base64url'),
    parent: null,
    role: null,
    summary: null,
    host: null,
    hosts: [],
    used_by: [''],
    last_asked: 0,
  };
}
