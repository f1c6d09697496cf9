import { seesSession } from '../access/scope.js';
import type { Request } from '../operations/operation.js';
import { shortField } from '../replies/fields.js';
import type { Reply, Text } from '../replies/reply.js';
import type { SessionStore } from '../store/sessions/session-store.js';

/** Adds what the owner has said in this session to a model's next reply, before anything that a command could write. */
export function withMessages(sessions: SessionStore, request: Request, name: string | undefined, reply: Reply): Reply {
  const session = name === undefined ? undefined : sessions.loaded(name);
  if (!session?.messages.pending || 'bytes' in reply) return reply;
  if (request.transport === 'console' || request.caller.key?.role === 'viewer' || !seesSession(request.caller, session))
    return reply;

  let texts: string[] | undefined;
  // Only when a form that has them is made. MCP makes two.
  const take = () => {
    texts ??= request.unseen?.() ? [] : session.messages.take();
    sessions.changed.emit(session.name);
    return texts;
  };
  async function* text(parts: Text[] | AsyncIterable<Text>): AsyncGenerator<Text> {
    let fields = take().map((message) => shortField('OWNER_MESSAGE', message));
    for await (const part of parts) {
      // The manual is a single part, and the fields belong after its first line.
      const cut = fields.length > 0 && typeof part === 'string' ? part.indexOf('\n\n') : -1;
      if (typeof part === 'string' && cut >= 0) yield part.slice(0, cut + 2) + fields.join('') + part.slice(cut + 2);
      else yield* [part, ...fields];
      fields = [];
    }
  }
  return {
    ...reply,
    json: () => ({ ...(take().length > 0 && { owner_message: take().join('\n\n') }), ...reply.json() }),
    text: () => text(reply.text()),
  };
}
