import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import { sees, seesSession } from '../../access/scope.js';
import { keyName } from '../../audit/request-audit.js';
import { stateOf } from '../../replies/screen-reply.js';
import { sessionOutline } from '../../replies/session-summary.js';
import { shorten } from '../../replies/ticket-fields.js';
import type { Terminal } from '../../runners/terminal/terminals.js';
import type { Session } from '../../store/sessions/session.js';
import { type Call, defineQuery } from '../operation.js';
import { plainReply } from './plain-reply.js';
import type { Identity, SessionView, TerminalView } from './views.js';

export const whoami = defineQuery({
  name: 'whoami',
  summary: 'Says who is signed in.',
  right: 'read',
  parameters: z.object({}),
  reply: async (_input, { caller, services }) =>
    plainReply({
      name: keyName(caller),
      role: caller.key?.role ?? 'owner',
      url: services.baseUrl(),
    } satisfies Identity),
});

export const overview = defineQuery({
  name: 'overview',
  summary: 'Lists the sessions, with what waits in each.',
  right: 'read',
  parameters: z.object({}),
  reply: async (_input, call) => plainReply({ sessions: await sessionViews(call, call.services.sessions.names()) }),
});

/** Those of them that exist, and that the caller sees. */
export async function sessionViews(call: Call, names: string[]): Promise<SessionView[]> {
  const views: SessionView[] = [];
  for (const [index, name] of names.entries()) {
    if (index % 50 === 49) await setImmediate();
    const session = call.services.sessions.find(name);
    if (session && seesSession(call, session)) views.push(sessionView(call, session));
  }
  return views;
}

export function terminalViews(call: Call, terminals: Terminal[]): TerminalView[] {
  return terminals
    .filter(({ folder }) => sees(call, folder.record))
    .map((terminal) => {
      const { name, generation, record } = terminal.folder;
      return {
        name,
        generation,
        state: stateOf(terminal),
        program: record.cmd === null ? record.profile : shorten(call.services.mask(record.cmd), 200),
        exit_code: record.ending?.exit_code ?? null,
        taken_over: terminal.live?.takenOver ?? false,
      };
    });
}

function sessionView(call: Call, session: Session): SessionView {
  const { state: _state, ...summary } = sessionOutline(call, session);
  const live = call.services.terminals.liveIn(session).map((each) => ({ folder: each.folder, live: each }));
  return { ...summary, terminals: terminalViews(call, live) };
}
