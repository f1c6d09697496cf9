import { z } from 'zod';
import { keyName } from '../../access/authenticator.js';
import { sees, seesSession } from '../../access/scope.js';
import { pace } from '../../base/pace.js';
import type { ReplyContext } from '../../replies/reply-context.js';
import { stateOf } from '../../replies/screen-view.js';
import { sessionOutline } from '../../replies/session-summary.js';
import { shorten } from '../../replies/ticket-fields.js';
import type { Terminal } from '../../runners/terminal/terminals.js';
import type { Session } from '../../store/sessions/session.js';
import type { Context } from '../operation.js';
import { defineQuery, noTarget } from '../operation.js';
import { plainReply } from './plain-reply.js';
import type { Identity, SessionView, TerminalView } from './views.js';

export const whoami = defineQuery({
  name: 'whoami',
  summary: 'Says who is signed in.',
  uses: ['baseUrl'],
  right: 'read',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, { caller, baseUrl }) =>
    plainReply({
      name: keyName(caller),
      role: caller.key?.role ?? 'owner',
      url: baseUrl(),
    } satisfies Identity),
});

export const overview = defineQuery({
  name: 'overview',
  summary: 'Lists the sessions, with what waits in each.',
  uses: ['sessions', 'tracker', 'terminals'],
  right: 'read',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, context) => plainReply({ sessions: await sessionViews(context, context.sessions.names()) }),
});

/** Those of them that exist, and that the caller sees. */
export async function sessionViews(
  context: Context<'sessions' | 'tracker' | 'terminals'>,
  names: string[],
): Promise<SessionView[]> {
  const views: SessionView[] = [];
  for (const name of names) {
    await pace();
    const session = context.sessions.find(name);
    if (session && seesSession(context.caller, session)) views.push(await sessionView(context, session));
  }
  return views;
}

export function terminalViews(context: ReplyContext, terminals: Terminal[]): Promise<TerminalView[]> {
  const views = terminals
    .filter(({ folder }) => sees(context.caller, folder.record))
    .map(async (terminal) => {
      const status = await terminal.live?.look();
      const { name, generation, record } = terminal.folder;
      return {
        name,
        generation,
        state: stateOf(terminal, status),
        program: record.cmd === null ? record.profile : shorten(context.mask(record.cmd), 200),
        exit_code: record.ending?.exit_code ?? null,
        taken_over: terminal.live?.takenOver ?? false,
        secret_prompt: status?.secretPrompt ?? null,
        ending: record.ending && { reason: record.ending.reason, ended_at: record.ending.ended_at },
      };
    });
  return Promise.all(views);
}

async function sessionView(
  context: Context<'sessions' | 'tracker' | 'terminals'>,
  session: Session,
): Promise<SessionView> {
  const { state: _state, ...summary } = sessionOutline(context, session);
  const live = context.terminals.liveIn(session).map((each) => ({ folder: each.folder, live: each }));
  const { workspace } = session.record;
  const tracking = workspace ? 'named' : workspace === undefined && context.settings.CHECKPOINTS ? 'default' : 'off';
  return { ...summary, tracking, terminals: await terminalViews(context, live) };
}
