import { dirname } from 'node:path';
import { z } from 'zod';
import type { GatewayError } from '../../base/errors.js';
import { makeFolder, replaceFile } from '../../base/files.js';
import { orDamage, readRecord } from '../records.js';

const fileSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    messages: z.array(
      z.object({ text: z.string(), sent_at: z.string(), after_ticket: z.int(), delivered_at: z.string().nullable() }),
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

  get pending(): boolean {
    return this.all.at(-1)?.delivered_at === null;
  }

  add(text: string, lastTicket: number): void {
    if (this.damage) throw this.damage;
    this.#save([
      ...this.all,
      { text, sent_at: new Date().toISOString(), after_ticket: lastTicket, delivered_at: null },
    ]);
  }

  /** Gives those that have not been delivered, and notes that they now have. */
  take(): string[] {
    const texts = this.all.flatMap(({ text, delivered_at }) => (delivered_at ? [] : text));
    const now = new Date().toISOString();
    this.#list = this.all.map((message) => ({ ...message, delivered_at: message.delivered_at ?? now }));
    try {
      this.#save(this.#list);
    } catch {
      // On a full disk, a restart delivers them again, which is better than not at all.
    }
    return texts;
  }

  #save(messages: Message[]): void {
    makeFolder(dirname(this.path));
    replaceFile(this.path, `${JSON.stringify({ version: 1, messages })}\n`);
    this.#list = messages;
  }
}
