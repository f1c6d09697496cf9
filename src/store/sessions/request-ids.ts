import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { isDiskFull } from '../../base/errors.js';
import { FILE_MODE, makeFolder, parseJson, syncPath } from '../../base/files.js';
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
    const [usual, lasting] = [this.#path(session, id, false), this.#path(session, id, true)];
    const remembered = this.#remembered.get(usual) ?? this.#remembered.get(lasting);
    if (remembered) return remembered;
    for (const path of [usual, lasting]) {
      const lines = readStoredText(path, REMEDY)?.split('\n');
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
    const path = this.#path(session, id, lasting);
    const changed = [path, dirname(path)];
    if (!existsSync(dirname(path))) {
      makeFolder(dirname(path));
      for (let folder = dirname(dirname(path)); folder !== this.data.root; folder = dirname(folder))
        changed.push(folder);
    }
    appendFileSync(path, `\n${JSON.stringify(record)}`, { mode: FILE_MODE });
    await Promise.all(changed.map(syncPath));
  }

  /** As `save`, but on a full disk the record is kept in memory. */
  async saveOrRemember(session: string, id: string, lasting: boolean, record: IdRecord): Promise<void> {
    const path = this.#path(session, id, lasting);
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
    this.#remembered.delete(this.#path(session, id, lasting));
    rmSync(this.#path(session, id, lasting), { force: true });
  }

  #path(session: string, id: string, lasting: boolean): string {
    return join(this.data.idsOf(session, lasting), createHash('sha256').update(id).digest('hex').slice(0, 40));
  }
}
