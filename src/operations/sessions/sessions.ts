import { z } from 'zod';
import { seesSession } from '../../access/scope.js';
import { firstLine, guidance, guidanceJson, valueBlock } from '../../replies/fields.js';
import { sessionSummary } from '../../replies/session-summary.js';
import { defineQuery } from '../operation.js';
import * as p from '../parameters.js';

const NEXT = 'Send a command to /shell, or read a session with /history.';

export const sessions = defineQuery({
  name: 'sessions',
  summary: 'Lists the sessions and their work.',
  uses: ['sessions', 'tracker', 'terminals'],
  right: 'read',
  parameters: z.object({ parent: p.optional(p.name, 'Lists only the sessions directly under this one.') }),
  target: ({ parent }) => ({ parent }),

  async reply(input, context) {
    const { notes } = context;
    const next = context.caller.key?.role === 'viewer' ? 'Read a session with /history.' : NEXT;
    const list: Awaited<ReturnType<typeof sessionSummary>>[] = [];
    for (const session of context.sessions.all()) {
      if (!seesSession(context.caller, session)) continue;
      if (!input.parent || session.record.parent === input.parent) list.push(await sessionSummary(context, session));
    }
    return {
      json: () => ({ sessions: list, ...guidanceJson(notes, next) }),
      text: () => [
        firstLine(list.length > 0 ? 'HELLO LLM, HERE ARE YOUR SESSIONS:' : 'No sessions found'),
        ...guidance(notes, next),
        ...list.map(({ name, created_at: _, ...values }) => valueBlock({ session: name, ...values })),
      ],
    };
  },
});
