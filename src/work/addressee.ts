import type { KeyRing } from '../access/key-ring.js';
import type { Message } from '../store/sessions/messages.js';
import type { Session } from '../store/sessions/session.js';

// Each is a file to read. A model that has sent none of so many tickets has left the session.
const SEARCHED_TICKETS = 200;

/** The key of the model that works in a session: that of the newest ticket which did not come from the console. */
export function modelOf({ tickets }: Session, lastTicket: number): Message['to'] {
  for (let number = lastTicket; number > Math.max(0, lastTicket - SEARCHED_TICKETS); number--) {
    const ticket = tickets.tryRead(number);
    if (ticket && !ticket.inPerson) return { name: ticket.key ?? 'owner', id: ticket.keyId ?? null };
  }
  return undefined;
}

/** A message for a key that has ended is for whichever model comes next, as is one that was left before any came. */
export function addresseeOf({ to }: Message, keys: KeyRing): Message['to'] {
  return to?.id && !keys.byId(to.id) ? undefined : to;
}
