import { mayUseHost } from '../../access/patterns.js';
import type { OwnerWord } from '../../work/jobs/owner-jobs.js';
import type { Context } from '../operation.js';
import * as p from '../parameters.js';

export const MAX_TEXT_CHARS = 4000;

export const ownerText = p.word(MAX_TEXT_CHARS).refine((text) => text.trim() !== '');

/** What a model says to the owner, filed under the session's host or another that its key may use. */
export function wordOf(
  { caller: { key }, sessions, places, mask }: Context<'sessions' | 'places'>,
  session: string,
  text: string,
): OwnerWord {
  const bound = sessions.findOrCheck(session)?.record.host ?? null;
  const host = [bound, null, ...places.namesFor(key)].find((name) => mayUseHost(key, name)) ?? null;
  return { session, host, text: mask(text.trim()) };
}

/** A model that waits for the owner should know if nothing will fetch them. */
export function noteIfUnheard({ settings, notes }: Context): void {
  if (!settings.NOTIFY_URL && !settings.NOTIFY_COMMAND)
    notes.push('No notices are set up, so the owner sees it only in the console.');
}
