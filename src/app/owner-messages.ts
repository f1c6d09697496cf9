import { keyName } from '../access/authenticator.js';
import type { KeyRing } from '../access/key-ring.js';
import { seesSession } from '../access/scope.js';
import type { Request } from '../operations/operation.js';
import { shortField } from '../replies/fields.js';
import type { DataReply, Text } from '../replies/reply.js';
import type { Message } from '../store/sessions/messages.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { addresseeOf } from '../work/addressee.js';

/** If the owner has said something in this session for this caller, gives the function that takes it for delivery. */
export function pendingMessages(
  { sessions, keys }: { sessions: SessionStore; keys: KeyRing },
  request: Request,
  operation: string,
  name: string | undefined,
): (() => string[]) | undefined {
  const session = name === undefined ? undefined : sessions.loaded(name);
  const { caller } = request;
  const isForCaller = (message: Message) => {
    const to = addresseeOf(message, keys);
    return !to || to.id === (caller.key?.id ?? null);
  };
  if (!session?.messages.waiting.some(isForCaller)) return undefined;
  if (request.transport === 'console' || caller.key?.role === 'viewer' || !seesSession(caller, session))
    return undefined;
  // With HASH, the reader may be the owner in person. A model loses nothing by this, since the history shows messages.
  if (operation === 'history' && !caller.key) return undefined;
  let texts: string[] | undefined;
  return () => {
    texts ??= request.unseen?.() ? [] : session.messages.take(isForCaller, keyName(caller));
    sessions.changed.emit(session.name);
    return texts;
  };
}

/** Puts the messages before anything that a command could write. They are taken only when a form that has them is made. */
export function withMessages(reply: DataReply, take: () => string[]): DataReply {
  return {
    ...reply,
    json: () => ({ ...(take().length > 0 && { owner_message: take().join('\n\n') }), ...reply.json() }),
    text: () => withFields(reply.text(), () => take().map((message) => shortField('OWNER_MESSAGE', message))),
  };
}

/** Puts fields after a reply's first line. */
export async function* withFields(parts: Text[] | AsyncIterable<Text>, make: () => Text[]): AsyncGenerator<Text> {
  let fields = make();
  for await (const part of parts) {
    // The manual is a single part, and the fields belong after its first line.
    const cut = fields.length > 0 && typeof part === 'string' ? part.indexOf('\n\n') : -1;
    if (typeof part === 'string' && cut >= 0) yield part.slice(0, cut + 2) + fields.join('') + part.slice(cut + 2);
    else yield* [part, ...fields];
    fields = [];
  }
}
