import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { readSnapshot, type Snapshot, writeSnapshot } from '../shell/snapshot.js';
import { makeFolder, parseJson, readText, replaceFile } from '../storage/files.js';
import { TicketStore } from '../tickets/ticket-store.js';

const recordSchema = z.object({
  version: z.literal(1),
  created_at: z.string(),
  /** Signed into callback links. A cleared session gets a new one, which ends the old links. */
  epoch: z.string(),
  parent: z.string().nullable(),
  role: z.string().nullable(),
  summary: z.string().nullable(),
});

export type SessionRecord = z.infer<typeof recordSchema>;
export type SessionLabels = Pick<SessionRecord, 'parent' | 'role' | 'summary'>;

/** A folder of tickets, and what the gateway keeps about it in `.shellgate/sessions/NAME`. */
export class Session {
  readonly tickets: TicketStore;
  readonly statePath: string;
  /** Nine digits that start the tag of each of its processes. They come from its path, so no lost file loses them. */
  readonly tag: string;
  /** The last command that this gateway started here, which saves reading its ticket to rule out a repeat. */
  latest: { ticket: number; fingerprint: string } | undefined;
  /** When `moveTo` was last called. */
  movedAt = 0;
  #record: SessionRecord;
  #recordSaved = true;
  #snapshot: Snapshot | undefined;
  #snapshotSaved = true;

  constructor(
    readonly name: string,
    readonly folder: string,
    readonly privateFolder: string,
  ) {
    this.tickets = new TicketStore(name, folder, privateFolder);
    this.tag = String(1e8 + (createHash('sha256').update(folder).digest().readUInt32BE() % 9e8));
    this.statePath = join(privateFolder, 'state.sh');
    this.#snapshot = readSnapshot(this.statePath);
    const stored = recordSchema.safeParse(parseJson(readText(this.#recordPath))).data;
    this.#record = stored ?? newRecord();
    this.#recordSaved = stored !== undefined;
  }

  get record(): Readonly<SessionRecord> {
    return this.#record;
  }

  get snapshot(): Snapshot | undefined {
    return this.#snapshot;
  }

  /** The mark of one ticket's processes. */
  tagOf(ticket: number): string {
    return this.tag + String(ticket).padStart(9, '0');
  }

  setLabels(labels: SessionLabels): void {
    const record = { ...this.#record, ...labels };
    this.#writeRecord(record);
    this.#record = record;
  }

  /** An unchanged state keeps its identity, by which its shell is found, and costs no write. */
  setSnapshot({ cwd, script }: Snapshot): void {
    if (this.#snapshot?.cwd === cwd && this.#snapshot.script === script) return;
    this.#snapshot = { cwd, script };
    this.#snapshotSaved = false;
    this.save();
  }

  moveTo(cwd: string): void {
    this.movedAt = Date.now();
    this.setSnapshot({ cwd, script: this.#snapshot?.script ?? '' });
  }

  /** Writes whatever is only in memory: a new record, or a state that a full disk refused. */
  save(): void {
    if (!this.#recordSaved) this.#writeRecord(this.#record);
    if (this.#snapshot && !this.#snapshotSaved) {
      makeFolder(this.privateFolder);
      writeSnapshot(this.statePath, this.#snapshot);
    }
    this.#snapshotSaved = true;
  }

  get #recordPath(): string {
    return join(this.privateFolder, 'session.json');
  }

  #writeRecord(record: SessionRecord): void {
    makeFolder(this.privateFolder);
    replaceFile(this.#recordPath, `${JSON.stringify(record)}\n`);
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
  };
}
