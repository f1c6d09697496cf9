import { randomBytes } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { createOnce, makeFolder, namesIn, parseJson, readText } from '../base/files.js';
import type { Mask } from '../output/mask.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { modelOf } from './addressee.js';
import type { News } from './news.js';

const letterSchema = z.lazy(() => z.object({ version: z.literal(1), session: z.string(), text: z.string() }));

interface Parts {
  sessions: SessionStore;
  news: Pick<News, 'ownerWrote'>;
  mask: Mask;
}

/** Keeps the owner's message for the model's next reply in a session, and wakes whoever waits there. */
export async function addMessage({ sessions, news, mask }: Parts, session: Session, text: string): Promise<void> {
  const lastTicket = await session.tickets.numbers.highest();
  session.messages.add(mask(text.trim()), lastTicket, modelOf(session, lastTicket));
  news.ownerWrote(session);
  sessions.changed.emit(session.name);
}

/** Leaves a message for the gateway, whether or not one is running. Gives the file, which goes when it has been taken. */
export function postMessage(inbox: string, session: string, text: string): string {
  const path = join(inbox, `${Date.now()}-${randomBytes(4).toString('hex')}.json`);
  makeFolder(inbox);
  createOnce(path, JSON.stringify({ version: 1, session, text }));
  return path;
}

/** Takes the posted messages, oldest first. One that cannot be stored is set aside as `.failed`, and reported. */
export async function takeMessages(parts: Parts, inbox: string): Promise<void> {
  for (const name of namesIn(inbox)
    .filter((each) => each.endsWith('.json'))
    .sort()) {
    const path = join(inbox, name);
    try {
      const { session, text } = letterSchema.parse(parseJson(readText(path)));
      await addMessage(parts, parts.sessions.get(session), text);
      rmSync(path);
    } catch (error) {
      renameSync(path, `${path}.failed`);
      throw error;
    }
  }
}
