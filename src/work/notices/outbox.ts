import { renameSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Logger } from 'pino';
import { makeFolder, replaceFile } from '../../base/files.js';
import type { Batch, Item } from './item.js';
import { emptyOutbox, type OutboxRecord, readOutbox } from './outbox-file.js';

// Each kind of event has this much room of its own, so that no number of messages can push out an approval.
const MAX_PER_EVENT = 256;
const MAX_FAILURES = 20;
// A flood of notices costs one write in this time. SIGKILL can lose what came since the last one.
const SAVE_GAP_MS = 100;

/** What one receiver has yet to get, and how it has fared. A disk that fails leaves it working from memory. */
export class Outbox {
  readonly record: OutboxRecord = emptyOutbox();
  /** These are on their way, and must not also be counted as omitted. */
  #sending = new Set<Item>();
  #timer: NodeJS.Timeout | undefined;
  #savedAt = Number.NEGATIVE_INFINITY;
  #unsaved = false;

  constructor(
    private readonly path: string,
    private readonly logger: Logger,
  ) {
    try {
      this.record = readOutbox(path);
    } catch (error) {
      this.#setAside(error as Error);
    }
  }

  add(item: Item): void {
    const { pending } = this.record;
    pending.push(item);
    const alike = pending.filter((each) => each.event === item.event && !this.#sending.has(each));
    // After a failed attempt, its items and those that came meanwhile can be more than one too many.
    while (alike.length > MAX_PER_EVENT) {
      const [dropped] = alike.splice(oldestOfBusiest(alike), 1);
      pending.splice(pending.indexOf(dropped as Item), 1);
      this.record.omitted++;
    }
    this.#saveSoon();
  }

  /** All that is pending, which stays so until it is removed. Call `release` when the attempt is over. */
  take(): Batch {
    this.#sending = new Set(this.record.pending);
    return { items: [...this.#sending], omitted: this.record.omitted };
  }

  release(): void {
    this.#sending.clear();
  }

  remove({ items, omitted }: Batch): void {
    const gone = new Set(items);
    this.record.pending = this.record.pending.filter((item) => !gone.has(item));
    this.record.omitted -= omitted;
    this.#saveSoon();
  }

  noteDelivery(): void {
    this.record.failing = false;
    this.record.delivered_at = Date.now();
    this.#saveSoon();
  }

  noteFailure(reason: string, lost: number): void {
    const { failures, failing } = this.record;
    const same = failing && failures[0]?.reason === reason ? failures.shift() : undefined;
    failures.unshift({ at: Date.now(), reason, times: (same?.times ?? 0) + 1, lost: (same?.lost ?? 0) + lost });
    failures.splice(MAX_FAILURES);
    this.record.failing = true;
    this.#saveSoon();
  }

  close(): void {
    if (this.#timer || this.#unsaved) this.#save();
  }

  #saveSoon(): void {
    this.#timer ??= setTimeout(() => this.#save(), Math.max(0, this.#savedAt + SAVE_GAP_MS - performance.now()));
  }

  #save(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#savedAt = performance.now();
    try {
      makeFolder(dirname(this.path));
      replaceFile(this.path, JSON.stringify(this.record));
      this.#unsaved = false;
    } catch (err) {
      if (!this.#unsaved) this.logger.error({ err }, 'notices could not be stored, so a restart may lose them');
      this.#unsaved = true;
    }
  }

  #setAside({ message }: Error): void {
    try {
      renameSync(this.path, `${this.path}.damaged`);
    } catch (err) {
      this.logger.error({ err }, 'a damaged outbox could not be set aside');
    }
    const reason = `${message}, so any notices in it were not sent. It is kept with .damaged after its name.`;
    this.logger.error(reason);
    this.noteFailure(reason, 0);
  }
}

/** The session that has the most items gives one up, so that a model in a loop cannot silence the others. */
function oldestOfBusiest(items: Item[]): number {
  const counts = new Map<string, number>();
  for (const { session } of items) counts.set(session, (counts.get(session) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return items.findIndex(({ session }) => counts.get(session) === most);
}
