import { maySeeSession, mayUseHost } from '../access/patterns.js';
import { authorOf, controls, sees } from '../access/scope.js';
import { placeId } from '../hosts/place.js';
import type { Call } from '../operations/operation.js';
import type { Session } from '../store/sessions/session.js';
import { findTicket } from './ticket-view.js';

/** As far as the caller may know it. */
export async function sessionSummary(call: Call, session: Session) {
  const { running, awaiting_approval, terminals, ...labels } = sessionOutline(call, session);
  return {
    ...labels,
    last_ticket: (await session.tickets.numbers.highest()) || null,
    running,
    awaiting_approval,
    terminals,
  };
}

/** The part that takes no look at its tickets. */
export function sessionOutline(call: Call, session: Session) {
  const { commands, terminals } = call.services;
  const { key } = call.caller;
  const { host, role, summary, created_at } = session.record;
  const open = commands.runs.runningIn(session).filter((ticket) => !key || findTicket(call, session, ticket));
  const awaiting = open.filter((ticket) => commands.runs.find(session, ticket)?.held === 'approval');
  const running = open.filter((ticket) => !awaiting.includes(ticket));
  const labelled = !key?.sandbox || controls(call, session);
  return {
    name: session.name,
    state: running.length > 0 ? 'running' : awaiting.length > 0 ? 'awaiting_approval' : 'idle',
    cwd: mayUseHost(key, host) ? directoryIn(call, session) : null,
    host: mayUseHost(key, host) ? host : null,
    parent: parentOf(call, session),
    role: labelled ? role : null,
    summary: labelled ? summary : null,
    created_at,
    running,
    awaiting_approval: awaiting,
    terminals: terminals
      .liveIn(session)
      .flatMap(({ folder }) => (sees(call, folder.record) ? folder.name : []))
      .sort(),
  };
}

function parentOf({ caller }: Call, { record: { parent } }: Session): string | null {
  return parent !== null && maySeeSession(caller.key, parent) ? parent : null;
}

/** No host is asked, so on another machine it is null until a command has run there. */
function directoryIn(call: Call, session: Session): string | null {
  const { host, used_by } = session.record;
  // Of a session in which only one sandbox has worked, the owner sees that one's.
  const sandbox = authorOf(call).sandbox ?? ((used_by.length === 1 && used_by[0]) || undefined);
  const saved = session.stateIn(placeId(host, sandbox)).snapshot?.cwd;
  const start = sandbox ? call.caller.key?.sandbox?.directory : call.services.settings.WORK_DIR;
  return saved ?? (host === null ? (start ?? null) : null);
}
