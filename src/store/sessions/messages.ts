import { dirname } from 'node:path';
import { z } from 'zod';
import type { GatewayError } from '../../base/errors.js';
import { makeFolder, replaceFile } from '../../base/files.js';
import { orDamage, readRecord } from '../records.js';

const fileSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    messages: z.array(
      z.object({
        text: z.string(),
        sent_at: z.string(),
        after_ticket: z.int(),
        /** The key that it waits for, whose `id` is null for HASH. Without one, it is for the first model that comes. */
        to: z.object({ name: z.string(), id: z.string().nullable() }).optional(),
        delivered_at: z.string().nullable(),
        /** The name of the key that got it. */
        delivered_to: z.string().optional(),
      }),
    ),
  }),
);

export type Message = z.infer<typeof fileSchema>['messages'][number];

/** What the owner has said to a session's model. They are no tickets, or a retried command would stop being the latest. */
export class Messages {
  #list: Message[] | undefined;

  constructor(private readonly path: string) {}

  /** Why the file cannot be read, if so. There are then no messages, and none can be added. */
  get damage(): GatewayError | undefined {
    const remedy = "A message from the machine's owner may be lost. They can restore the file, or delete it.";
    const read = this.#list ?? orDamage(() => readRecord(this.path, fileSchema, remedy)?.messages ?? []);
    if (read instanceof Error) return read;
    this.#list = read;
    return undefined;
  }

  get all(): readonly Message[] {
    return this.damage ? [] : (this.#list ?? []);
  }

  get waiting(): Message[] {
    return this.all.filter(({ delivered_at }) => delivered_at === null);
  }

  add(text: string, lastTicket: number, to: Message['to']): void {
    if (this.damage) throw this.damage;
    this.#save([
      ...this.all,
      { text, sent_at: new Date().toISOString(), after_ticket: lastTicket, to, delivered_at: null },
    ]);
  }

  /** Takes over what still waited when the session was cleared. */
  inherit(waiting: Message[]): void {
    if (waiting.length > 0) this.#keep(waiting.map((message) => ({ ...message, after_ticket: 0 })));
  }

  /** Gives the waiting ones that pass `test`, and notes that the key of that name now has them. */
  take(test: (message: Message) => boolean, keyName: string): string[] {
    const taken = new Set(this.waiting.filter(test));
    const delivery = { delivered_at: new Date().toISOString(), delivered_to: keyName };
    if (taken.size > 0)
      this.#keep(this.all.map((message) => (taken.has(message) ? { ...message, ...delivery } : message)));
    return [...taken].map(({ text }) => text);
  }

  #keep(messages: Message[]): void {
    this.#list = messages;
    try {
      this.#save(messages);
    } catch {
      // On a full disk they are kept in memory, so that the model still gets them.
    }
  }

  #save(messages: Message[]): void {
    makeFolder(dirname(this.path));
    replaceFile(this.path, `${JSON.stringify({ version: 1, messages })}\n`);
    this.#list = messages;
  }
}
