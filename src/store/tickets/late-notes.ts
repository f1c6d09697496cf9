import { dirname } from 'node:path';
import * as z from 'zod';
import { makeFolder, parseJson, readText, replaceFile } from '../../base/files.js';

// A command may try any number of hosts, and the model pays for each note.
const MAX_NOTES = 8;

const fileSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    /** Tells the ticket from a withdrawn one of its number. */
    started_at: z.number(),
    /** By what they are about. */
    notes: z.record(z.string(), z.string()),
  }),
);

/** What a sandbox's walls, or its key's end, did to a ticket's command. They are kept apart, since a ticket's header cannot grow. */
export class LateNotes {
  constructor(readonly path: string) {}

  read(startedAt: number): Record<string, string> {
    const stored = fileSchema.safeParse(parseJson(readText(this.path))).data;
    return stored?.started_at === startedAt ? stored.notes : {};
  }

  /** Replaces the note on a topic, or without `text` removes it. Tells whether that changed anything. */
  set(startedAt: number, topic: string, text: string | undefined): boolean {
    const notes = this.read(startedAt);
    const isFull = topic.startsWith('host ') && !notes[topic] && Object.keys(notes).length >= MAX_NOTES;
    const change = isFull && text ? { more: 'More hosts were refused, or wait.' } : { [topic]: text };
    if (Object.entries(change).every(([name, value]) => notes[name] === value)) return false;
    makeFolder(dirname(this.path));
    replaceFile(this.path, JSON.stringify({ version: 1, started_at: startedAt, notes: { ...notes, ...change } }));
    return true;
  }
}
