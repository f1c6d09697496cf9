import { join } from 'node:path';
import { z } from 'zod';
import { readRecord } from '../../store/records.js';
import { itemSchema } from './item.js';
import type { Receiver } from './sender.js';

const time = z.number().min(0).max(8e15);

const schema = z.object({
  version: z.literal(1),
  pending: z.array(itemSchema),
  omitted: z.number(),
  /** The newest is first. `lost` counts the notices that were given up. */
  failures: z.array(z.object({ at: time, reason: z.string(), times: z.number(), lost: z.number() })),
  /** Nothing has arrived since the newest failure. */
  failing: z.boolean(),
  delivered_at: time.nullable(),
});

export type OutboxRecord = z.infer<typeof schema>;

export function outboxPath(folder: string, receiver: Receiver): string {
  return join(folder, receiver === 'NOTIFY_URL' ? 'url.json' : 'command.json');
}

export function emptyOutbox(): OutboxRecord {
  return { version: 1, pending: [], omitted: 0, failures: [], failing: false, delivered_at: null };
}

/** Throws `state_damaged` if the file cannot be used. */
export function readOutbox(path: string): OutboxRecord {
  return readRecord(path, schema, 'The gateway sets it aside when it starts.') ?? emptyOutbox();
}
