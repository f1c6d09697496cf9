import { type Batch, type Item, waitsForOwner } from './item.js';

// A chat service counts the link towards the length of its message.
const MESSAGES_CHARS = 400;
const NAMED_PER_SESSION = 5;

/**
 * The fragment of a group's link, from which each of its items can be reached. Messages do not wait, so the waiting page
 * lists those that the link names: `message=TICKET.SESSION`, or `message=all.SESSION`. `more` counts the rest.
 */
export function groupRoute({ items, omitted }: Batch): URLSearchParams {
  const messages = items.filter((item) => !waitsForOwner(item));
  const bySession = new Map<string, Item[]>();
  for (const item of messages)
    if (!item.masked) bySession.set(item.session, [...(bySession.get(item.session) ?? []), item]);

  const route = new URLSearchParams({ page: 'waiting' });
  let more = messages.length + omitted;
  for (const [session, own] of bySession) {
    if (own.length === items.length && omitted === 0) return new URLSearchParams({ session });
    const tickets = own.length > NAMED_PER_SESSION ? ['all'] : own.map(({ ticket }) => ticket ?? 'all');
    const named = new URLSearchParams(tickets.map((ticket): [string, string] => ['message', `${ticket}.${session}`]));
    if (`${route}&${named}`.length > MESSAGES_CHARS) continue;
    for (const [field, value] of named) route.append(field, value);
    more -= own.length;
  }
  if (more > 0) route.set('more', String(more));
  return route;
}
