import type { TicketView } from '../../../operations/console/views.js';

export interface Draft {
  text: string;
  isMessage?: boolean;
  /** The ticket that a command was taken from. It runs where that did. */
  from?: TicketView | undefined;
  /** What was in the box before that, and comes back afterwards. */
  setAside?: Draft | undefined;
}

/** By session, so that a look elsewhere loses no draft, and does not turn a message into a command. */
const drafts = new Map<string, Draft>();

addEventListener('signedout', () => drafts.clear());

export const draftIn = (session: string): Draft => drafts.get(session) ?? { text: '' };

export function keepDraft(session: string, draft: Draft): void {
  drafts.set(session, draft);
}

export function draftFrom(ticket: TicketView, present: Draft): Draft {
  const isWorthKeeping = present.text !== '' && present.text !== present.from?.input;
  return { text: ticket.input, from: ticket, setAside: isWorthKeeping ? present : present.setAside };
}

/** The session may have moved on, and the same words do something else in another directory. */
export function placeOf({ host, started_in, timeout }: TicketView): object {
  return { host: host ?? 'local', cwd: started_in ?? undefined, timeout: timeout ?? undefined };
}
