import { createHash } from 'node:crypto';
import { closeSync, existsSync, lstatSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { isDiskFull } from '../../base/errors.js';
import { FILE_MODE, makeFolder, parseJson, syncDescriptor, syncPath, syncsNewNames } from '../../base/files.js';
import { Locks } from '../../base/locks.js';
import type { DataFolder } from '../data-folder.js';
import { damaged, readStoredText } from '../records.js';

const REMEDY =
  'It is the record of this id, so the request may have been done before. Check /history, and send it with a new id if it is still needed.';

const recordSchema = z.object({ fingerprint: z.string(), receipt: z.unknown().optional() });

/** Without a receipt, the request began and its end was never recorded. */
export type IdRecord = z.infer<typeof recordSchema>;

/** What each `id` was used for: one small file per id, so that a look-up costs the same in any size of session. */
export class RequestIds {
  readonly #locks = new Locks();
  /** Records that a full disk refused, by path. */
  readonly #remembered = new Map<string, IdRecord>();

  constructor(private readonly data: DataFolder) {}

  /** Requests with the same id wait for one another. */
  withLock<T>(session: string, id: string, task: () => Promise<T>): Promise<T> {
    return this.#locks.run(`${session}/${id}`, task);
  }

  settled(): Promise<void> {
    return this.#locks.drained();
  }

  find(session: string, id: string): IdRecord | undefined {
    const name = fileName(id);
    const [usual, lasting] = [this.#path(session, name, false), this.#path(session, name, true)];
    const remembered = this.#remembered.get(usual) ?? this.#remembered.get(lasting);
    if (remembered) return remembered;
    for (const path of [usual, lasting]) {
      const lines = isAbsent(path) ? undefined : readStoredText(path, REMEDY)?.split('\n');
      if (!lines) continue;
      // Lines are only ever added, and the last whole one counts.
      const record = lines.flatMap((line) => (line && recordSchema.safeParse(parseJson(line)).data) || []).at(-1);
      if (!record) throw damaged(path, REMEDY);
      return record;
    }
    return undefined;
  }

  /** Resolves once the record is on the disk. */
  async save(session: string, id: string, lasting: boolean, record: IdRecord): Promise<void> {
    const path = this.#path(session, fileName(id), lasting);
    const folder = dirname(path);
    const folders: string[] = [];
    if (!existsSync(folder)) {
      makeFolder(folder);
      for (let each = folder; each !== this.data.root; each = dirname(each)) folders.push(each);
    } else if (!syncsNewNames(folder)) folders.push(folder);
    const descriptor = openSync(path, 'a', FILE_MODE);
    try {
      writeFileSync(descriptor, `\n${JSON.stringify(record)}`);
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    await Promise.all([syncDescriptor(descriptor).finally(() => closeSync(descriptor)), ...folders.map(syncPath)]);
  }

  /** As `save`, but on a full disk the record is kept in memory. */
  async saveOrRemember(session: string, id: string, lasting: boolean, record: IdRecord): Promise<void> {
    const path = this.#path(session, fileName(id), lasting);
    try {
      await this.save(session, id, lasting, record);
      this.#remembered.delete(path);
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      this.#remembered.set(path, record);
    }
  }

  /** For a session that is cleared. Its records on disk go with its folder. */
  forget(session: string): void {
    const folder = this.data.idsOf(session, false);
    for (const path of this.#remembered.keys()) if (dirname(path) === folder) this.#remembered.delete(path);
  }

  remove(session: string, id: string, lasting: boolean): void {
    const path = this.#path(session, fileName(id), lasting);
    this.#remembered.delete(path);
    rmSync(path, { force: true });
  }

  #path(session: string, name: string, lasting: boolean): string {
    return `${this.data.idsOf(session, lasting)}/${name}`;
  }
}

function fileName(id: string): string {
  return createHash('sha256').update(id).digest('hex').slice(0, 40);
}

/** Nearly every id is new, and a read that fails costs an error with its stack. */
function isAbsent(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) === undefined;
  } catch {
    // The read says what is wrong.
    return false;
  }
}
