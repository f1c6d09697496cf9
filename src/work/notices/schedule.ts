import { type Item, waitsForOwner } from './item.js';

/** What comes within this time of a notice is grouped into the next one. */
export const GAP_MS = 2000;
const MINUTE_MS = 60_000;
const MAX_BACK_OFF_MS = 5 * MINUTE_MS;
const MAX_RETRY_AFTER_MS = 60 * MINUTE_MS;

// After `free` notices within `windowMs`, each further one makes the gap four times as long. Messages slow down the
// most, so that a model in a loop neither floods a phone nor uses up a service's daily quota.
const WAITING = { free: 10, windowMs: 5 * MINUTE_MS, maxGapMs: MINUTE_MS };
const MESSAGES = { free: 3, windowMs: 60 * MINUTE_MS, maxGapMs: 10 * MINUTE_MS };

type Event = Item['event'];

/** When one receiver may next be sent to. All times are the caller's, in milliseconds. */
export class Schedule {
  /** When each kind of event was lately sent. Each is slowed by itself, so that none holds up another. */
  readonly #sent = new Map<Event, number[]>();
  #earliest = 0;
  #retryAt = 0;
  #failures = 0;

  /** For a notice with these events, of which there is at least one. */
  dueAt(events: Event[]): number {
    return Math.max(this.#earliest, this.#retryAt, Math.min(...events.map((event) => this.#allowedAt(event))));
  }

  /** The receiver took a notice with these events, or refused it for good. */
  settled(events: Event[], now: number): void {
    for (const event of events) {
      const recent = this.#sent.get(event)?.filter((at) => at > now - limitsOf(event).windowMs) ?? [];
      this.#sent.set(event, [...recent, now]);
    }
    this.#earliest = now + GAP_MS;
    this.#retryAt = this.#failures = 0;
  }

  failed(now: number, retryAfterMs = 0): void {
    this.#earliest = now + Math.max(GAP_MS, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS));
    this.#retryAt = now + Math.min(GAP_MS * 2 ** this.#failures++, MAX_BACK_OFF_MS);
  }

  /** Ends the back-off, but not a wait that the receiver asked for. */
  retrySoon(): void {
    this.#retryAt = 0;
  }

  #allowedAt(event: Event): number {
    const sent = this.#sent.get(event) ?? [];
    const { free, maxGapMs } = limitsOf(event);
    return sent.length <= free ? 0 : (sent.at(-1) as number) + Math.min(GAP_MS * 4 ** (sent.length - free), maxGapMs);
  }
}

function limitsOf(event: Event) {
  return waitsForOwner({ event }) ? WAITING : MESSAGES;
}
