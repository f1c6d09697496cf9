import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import type { DataFolder } from '../storage/data-folder.js';
import { FILE_MODE, makeFolder, parseJson, readText, syncPath } from '../storage/files.js';
import { Queues } from '../storage/queues.js';

const recordSchema = z.object({ fingerprint: z.string(), receipt: z.unknown().optional() });

/** Without a receipt, the request began and its end was never recorded. */
export type IdRecord = z.infer<typeof recordSchema>;

/** What each `id` was used for: one small file per id, so that a look-up costs the same in any size of session. */
export class RequestIds {
  readonly #turns = new Queues();

  constructor(private readonly data: DataFolder) {}

  /** Requests with the same id wait for one another. */
  inTurn<T>(session: string, id: string, task: () => Promise<T>): Promise<T> {
    return this.#turns.run(`${session}/${id}`, task);
  }

  settled(): Promise<void> {
    return this.#turns.drained();
  }

  find(session: string, id: string): IdRecord | undefined {
    const text = readText(this.#path(session, id, false)) ?? readText(this.#path(session, id, true)) ?? '';
    // Lines are only ever added, and the last whole one counts.
    const records = text.split('\n').flatMap((line) => (line && recordSchema.safeParse(parseJson(line)).data) || []);
    return records.at(-1);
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

  remove(session: string, id: string, lasting: boolean): void {
    rmSync(this.#path(session, id, lasting), { force: true });
  }

  #path(session: string, id: string, lasting: boolean): string {
    return join(this.data.idsOf(session, lasting), createHash('sha256').update(id).digest('hex').slice(0, 40));
  }
}
