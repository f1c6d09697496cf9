import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { FILE_MODE, makeFolder, namesIn, parseJson, readText } from '../base/files.js';
import { pace } from '../base/pace.js';

// Each file has a range of this many numbers. The newest is held in memory, and is all that a start has to read.
const FILE_EVENTS = 2000;
const KEPT_FILES = 64;

const eventSchema = z.lazy(() =>
  z.object({
    /** `started` is no news. It lets the next gateway find the tickets that a crash left without an end. */
    kind: z.enum(['started', 'ended', 'approved', 'asks', 'message', 'bell', 'notification', 'exited', 'status']),
    session: z.string(),
    /** Tells the session from an earlier one of its name. */
    epoch: z.string(),
    ticket: z.int().nullable(),
    status: z.string().nullable(),
    exit_code: z.int().nullable(),
    terminal: z.string().optional(),
    /** A notification's or a session's status, masked. */
    text: z.string().optional(),
    host: z.string().nullable(),
    sandbox: z.string().optional(),
  }),
);
const headSchema = z.lazy(() => z.object({ version: z.literal(1), open: z.array(eventSchema) }));

export type Event = z.infer<typeof eventSchema>;

/**
 * What has happened, in order, so that a reader can go on from a number, also after a restart. A file is named for its
 * first number. Its first line lists the tickets that were open then, and each further line is an event.
 */
export class EventLog {
  #firsts: number[];
  #first: number;
  #events: Event[] = [];
  #file: { descriptor: number; written: number } | undefined;
  readonly #open = new Map<string, Event>();
  #openAtFirst: Event[];

  constructor(
    private readonly folder: string,
    private readonly onError: (error: unknown) => void,
  ) {
    this.#firsts = namesIn(folder)
      .flatMap((name) => (/^\d+\.jsonl$/.test(name) ? Number.parseInt(name, 10) : []))
      .sort((a, b) => a - b);
    const last = this.#firsts.at(-1);
    const { open = [], events = [] } = last === undefined ? {} : this.#read(last);
    for (const event of [...open, ...events]) if (event) this.#track(event);
    // A new range, so that no number is used twice if a power cut has lost the last lines.
    this.#first = last === undefined ? 0 : last + FILE_EVENTS;
    this.#openAtFirst = this.open;
  }

  /** The number that the next event gets. */
  get end(): number {
    return this.#first + this.#events.length;
  }

  /** The oldest number that is still kept. */
  get start(): number {
    return this.#firsts[0] ?? this.#first;
  }

  /** The `started` events that have no `ended`. */
  get open(): Event[] {
    return [...this.#open.values()];
  }

  isOpen(event: Event): boolean {
    return this.#open.has(keyOf(event));
  }

  forget(event: Event): void {
    this.#open.delete(keyOf(event));
  }

  /** It is not synced. What the disk refuses is written with the next event. */
  append(event: Event): void {
    if (this.#events.length === FILE_EVENTS) {
      this.close();
      [this.#first, this.#events, this.#openAtFirst] = [this.end, [], this.open];
    }
    this.#events.push(event);
    this.#track(event);
    try {
      this.#write();
    } catch (error) {
      this.close();
      this.onError(error);
    }
  }

  /** Each event from number `from` on, with its number. */
  async *since(from: number): AsyncGenerator<[number, Event]> {
    for (let number = from; number < this.end; ) {
      await pace();
      const first = this.#firsts.find((each) => number < each + FILE_EVENTS) ?? this.#first;
      const events = first === this.#first ? this.#events : this.#read(first).events;
      for (number = Math.max(number, first); number < first + events.length; number++) {
        const event = events[number - first];
        if (event) yield [number, event];
      }
      if (first !== this.#first) number = first + FILE_EVENTS;
    }
  }

  close(): void {
    if (this.#file) closeSync(this.#file.descriptor);
    this.#file = undefined;
  }

  #track(event: Event): void {
    if (event.kind === 'started') this.#open.set(keyOf(event), event);
    else if (event.kind === 'ended') this.forget(event);
  }

  #write(): void {
    let text = '';
    if (!this.#file) {
      makeFolder(this.folder);
      this.#file = { descriptor: openSync(this.#path(this.#first), 'w', FILE_MODE), written: 0 };
      text = `${JSON.stringify({ version: 1, open: this.#openAtFirst })}\n`;
      if (this.#firsts.at(-1) !== this.#first) this.#firsts.push(this.#first);
      for (const old of this.#firsts.splice(0, this.#firsts.length - KEPT_FILES))
        rmSync(this.#path(old), { force: true });
    }
    for (const event of this.#events.slice(this.#file.written)) text += `${JSON.stringify(event)}\n`;
    if (writeSync(this.#file.descriptor, text) < Buffer.byteLength(text))
      throw new Error('The event log was cut short');
    this.#file.written = this.#events.length;
  }

  /** A line that cannot be read keeps its number. */
  #read(first: number): { open: Event[]; events: (Event | undefined)[] } {
    const [head, ...lines] = (readText(this.#path(first)) ?? '').split('\n', FILE_EVENTS + 1);
    const open = headSchema.safeParse(parseJson(head)).data?.open ?? [];
    return { open, events: lines.map((line) => (line ? eventSchema.safeParse(parseJson(line)).data : undefined)) };
  }

  #path(first: number): string {
    return join(this.folder, `${first}.jsonl`);
  }
}

function keyOf({ epoch, ticket }: Event): string {
  return `${epoch} ${ticket}`;
}
