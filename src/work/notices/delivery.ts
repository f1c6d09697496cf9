import type { Logger } from 'pino';
import { onAbort } from '../../base/abort.js';
import type { DataFolder } from '../../store/data-folder.js';
import { compose, testMessage } from './compose.js';
import { type Batch, type Item, waitsForOwner } from './item.js';
import { Outbox } from './outbox.js';
import { outboxPath } from './outbox-file.js';
import { Schedule } from './schedule.js';
import { send } from './send.js';
import type { Receiver, Refusal, SenderParts } from './sender.js';

const GIVE_UP_MS = 24 * 3600_000;

export interface DeliveryParts extends SenderParts {
  data: DataFolder;
  baseUrl(): string;
  logger: Logger;
}

/** Gets notices to one receiver, one attempt at a time, and apart from any other receiver. */
export class Delivery {
  readonly outbox: Outbox;
  readonly #schedule = new Schedule();
  readonly #closing = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #attempt: Promise<void> | undefined;
  #dueAt: number | undefined;

  constructor(
    readonly receiver: Receiver,
    private readonly parts: DeliveryParts,
  ) {
    this.outbox = new Outbox(outboxPath(parts.data.notices, receiver), parts.logger);
    // NOTIFY_DETAIL may have been turned off since these were stored.
    if (!parts.settings.NOTIFY_DETAIL) for (const item of this.outbox.record.pending) item.detail = undefined;
  }

  /** The time of the next attempt, unless one is under way or nothing is pending. */
  get nextAt(): number | null {
    return this.#dueAt === undefined ? null : Math.round(Date.now() + this.#dueAt - performance.now());
  }

  add(item: Item): void {
    this.outbox.add(item);
    if (waitsForOwner(item)) this.#schedule.retrySoon();
    this.plan();
  }

  /** Sets the timer for what is pending. Nothing is sent in the turn of the event loop that calls this. */
  plan(): void {
    const { pending } = this.outbox.record;
    if (this.#attempt || this.#closing.signal.aborted || pending.length === 0) return;
    const dueAt = this.#schedule.dueAt(eventsIn(pending));
    // Setting the same timer again for each notice of a flood would put it off for as long as the flood lasts.
    if (this.#dueAt !== undefined && this.#dueAt <= Math.max(dueAt, performance.now())) return;
    clearTimeout(this.#timer);
    this.#dueAt = Math.max(dueAt, performance.now());
    this.#timer = setTimeout(() => this.#start(), Math.max(0, dueAt - performance.now())).unref();
  }

  /** Sends a test notice now, and once. */
  async test(signal: AbortSignal): Promise<Refusal | undefined> {
    const either = new AbortController();
    const disposers = [signal, this.#closing.signal].map((each) => onAbort(each, () => either.abort()));
    const refusal = await send(this.receiver, testMessage(this.parts.baseUrl()), this.parts, either.signal);
    for (const dispose of disposers) dispose();
    if (either.signal.aborted) return { reason: 'The test was interrupted.' };
    this.#note(refusal, 0);
    if (!refusal) this.#schedule.retrySoon();
    this.plan();
    return refusal;
  }

  /** Breaks off the attempt that is under way. Its notices stay pending, for the next gateway. */
  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#timer);
    await this.#attempt;
    this.outbox.close();
  }

  #start(): void {
    this.#dueAt = undefined;
    this.#attempt = this.#deliver(this.outbox.take())
      .catch((err) => {
        this.#schedule.failed(performance.now());
        this.parts.logger.error({ err }, 'a notice could not be made');
      })
      .finally(() => {
        this.#attempt = undefined;
        this.outbox.release();
        this.plan();
      });
  }

  async #deliver(batch: Batch): Promise<void> {
    const { signal } = this.#closing;
    const refusal = await send(this.receiver, compose(batch, this.parts.baseUrl()), this.parts, signal);
    if (refusal && signal.aborted) return;
    if (!refusal || refusal.permanent) {
      this.#schedule.settled(eventsIn(batch.items), performance.now());
      this.outbox.remove(batch);
      return this.#note(refusal, batch.items.length + batch.omitted);
    }
    this.#schedule.failed(performance.now(), refusal.retryAfterMs);
    const items = batch.items.filter(({ at }) => at < Date.now() - GIVE_UP_MS);
    const omitted = items.length === batch.items.length ? batch.omitted : 0;
    this.outbox.remove({ items, omitted });
    this.#note(refusal, items.length + omitted);
  }

  #note(refusal: Refusal | undefined, lost: number): void {
    if (refusal) {
      this.outbox.noteFailure(refusal.reason, lost);
      this.parts.logger.warn({ receiver: this.receiver, reason: refusal.reason, lost }, 'a notice did not arrive');
    } else this.outbox.noteDelivery();
  }
}

function eventsIn(items: Item[]): Item['event'][] {
  return [...new Set(items.map(({ event }) => event))];
}
