import { visible } from '../../output/invisible.js';
import { groupRoute } from './group-route.js';
import { type Batch, EVENTS, type Item, waitsForOwner } from './item.js';
import { shorten } from './text.js';

const NAME_CHARS = 128;

const WORDS: Record<Item['event'], { title: string; noun: string }> = {
  approval: { title: 'A command awaits approval', noun: 'approval' },
  secret: { title: 'A terminal asks for a password', noun: 'password prompt' },
  network: { title: 'A sandbox asks to reach a host', noun: 'network request' },
  question: { title: 'A question for you', noun: 'question' },
  message: { title: 'A message for you', noun: 'message' },
};

/** One notice, with the fields that its JSON has. */
export interface Entry {
  event: Item['event'] | 'test';
  session: string | null;
  ticket: number | null;
  terminal?: string | undefined;
  key?: string;
  title: string;
  url: string;
  detail?: string | undefined;
}

/** What is sent at one time. A group has the fields of its most urgent item, with a title and a link of its own. */
export interface Message extends Entry {
  items?: Entry[];
  omitted?: number | undefined;
}

export function compose({ items, omitted }: Batch, baseUrl: string): Message {
  const sorted = items.toSorted((a, b) => EVENTS.indexOf(a.event) - EVENTS.indexOf(b.event));
  const entries = sorted.map((item) => entryOf(item, baseUrl));
  const [first, head] = [sorted[0] as Item, entries[0] as Entry];
  if (items.length === 1 && omitted === 0) return head;

  const sessions = new Set(items.map(({ session }) => session)).size;
  const counts = EVENTS.map((event) => count(items.filter((item) => item.event === event).length, WORDS[event].noun));
  const what = `${counts.filter(Boolean).join(', ')}${omitted > 0 ? ` and ${omitted} more` : ''}`;
  const title = `${what} in ${sessions === 1 ? name(first.session) : count(sessions, 'session')}`;
  const url = `${baseUrl}/console#${groupRoute({ items, omitted })}`;
  return { ...head, title, url, detail: undefined, items: entries, omitted: omitted || undefined };
}

export function testMessage(baseUrl: string): Message {
  const url = link(baseUrl, { page: 'notices' });
  return { event: 'test', session: null, ticket: null, title: 'A test notice from Shellgate', url };
}

export function titleOf({ event, session, ticket, key }: Item): string {
  const about = [ticket !== null && `ticket ${ticket}`, key !== 'owner' && `key ${name(key)}`].filter(Boolean);
  return `${WORDS[event].title} in ${name(session)}${about.length > 0 ? ` (${about.join(', ')})` : ''}`;
}

function entryOf(item: Item, baseUrl: string): Entry {
  const { event, session, ticket, terminal, key, detail } = item;
  const exact = terminal ? { session, terminal } : { session, ticket: ticket?.toString() };
  const near = { page: waitsForOwner(item) ? 'waiting' : undefined };
  const url = link(baseUrl, item.masked ? near : exact);
  return { event, session, ticket, terminal, key, title: titleOf(item), url, detail };
}

/** The fragment only chooses what the console shows to somebody who is signed in. */
function link(baseUrl: string, route: Record<string, string | undefined>): string {
  const fragment = new URLSearchParams();
  for (const [field, value] of Object.entries(route)) if (value !== undefined) fragment.set(field, value);
  return `${baseUrl}/console${fragment.size > 0 ? `#${fragment}` : ''}`;
}

function name(text: string): string {
  return shorten(visible(text).replaceAll('\n', ' '), NAME_CHARS);
}

function count(number: number, noun: string): string {
  return number === 0 ? '' : `${number} ${noun}${number === 1 ? '' : 's'}`;
}
