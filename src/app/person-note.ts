import { sees, seesSession } from '../access/scope.js';
import type { Request } from '../operations/operation.js';
import { shortField } from '../replies/fields.js';
import type { DataReply } from '../replies/reply.js';
import type { PersonRan } from '../store/sessions/person-news.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { withFields } from './owner-messages.js';

const NAMED_TICKETS = 5;

/** If a person has run something that this caller may see, gives the function that takes the note for delivery. */
export function pendingPersonNote(
  sessions: SessionStore,
  { caller, transport, unseen }: Request,
  name: string | undefined,
): (() => string) | undefined {
  const session = name === undefined ? undefined : sessions.loaded(name);
  const isVisible = (item: PersonRan) => sees(caller, item);
  if (!session?.personNews.untold.some(isVisible) || !seesSession(caller, session)) return undefined;
  if (transport === 'console' || caller.kind === 'link' || caller.key?.role === 'viewer') return undefined;
  let note: string | undefined;
  return () => {
    note ??= unseen?.() ? '' : describe(session.personNews.take(isVisible));
    return note;
  };
}

/** The note is taken only when a form that has it is made. */
export function withPersonNote(reply: DataReply, take: () => string): DataReply {
  return {
    ...reply,
    json() {
      const json = reply.json();
      return take() ? { ...json, note: [take(), json.note].filter(Boolean).join(' ') } : json;
    },
    text: () => withFields(reply.text(), () => (take() ? [shortField('TERMINAL_NOTE', take())] : [])),
  };
}

function describe(items: PersonRan[]): string {
  const sentences = [...new Set(items.map(({ terminal }) => terminal))].map((terminal) => {
    const own = items.filter((item) => item.terminal === terminal);
    const named = own.slice(-NAMED_TICKETS).map(({ ticket }) => `#${ticket}`);
    const more = own.length > NAMED_TICKETS ? ' and earlier commands' : '';
    const cwd = own.findLast((item) => item.cwd)?.cwd;
    return `A person ran ${named.join(', ')}${more} in terminal ${terminal}${cwd ? ` and changed its directory to ${cwd}` : ''}.`;
  });
  return items.length > 0 ? `${sentences.join(' ')} See /history.` : '';
}
