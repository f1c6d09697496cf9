import { maySeeSession, mayUseHost } from '../access/patterns.js';
import { authorOf, controls, sees } from '../access/scope.js';
import type { GatewayError } from '../base/errors.js';
import { placeId } from '../hosts/place.js';
import type { Terminals } from '../runners/terminal/terminals.js';
import { describeDamage } from '../store/records.js';
import type { Session } from '../store/sessions/session.js';
import type { Tracker } from '../work/tracker.js';
import type { ReplyContext } from './reply-context.js';

export interface SummaryContext extends Pick<ReplyContext, 'caller' | 'settings'> {
  tracker: Tracker;
  terminals: Terminals;
}

/** As far as the caller may know it. */
export async function sessionSummary(context: SummaryContext, session: Session) {
  const { running, awaiting_approval, terminals, ...labels } = sessionOutline(context, session);
  return {
    ...labels,
    last_ticket: (await session.tickets.numbers.highest()) || null,
    running,
    awaiting_approval,
    terminals,
  };
}

/** The part that takes no look at its tickets. */
export function sessionOutline(context: SummaryContext, session: Session) {
  const { tracker, terminals } = context;
  const { key } = context.caller;
  const { host, role, summary, status, created_at, workspace } = session.record;
  const open = tracker.activeIn(session).filter(({ request }) => sees(context.caller, request));
  const waiting = open.filter(({ state }) => state === 'awaiting_approval');
  const awaiting = waiting.flatMap(({ number, request }) => (request.toOwner === 'question' ? [] : number));
  const questions = waiting.flatMap(({ number, request }) => (request.toOwner === 'question' ? number : []));
  const running = open.flatMap(({ number, state }) => (state === 'awaiting_approval' ? [] : number));
  const { cwd, damage } = directoryIn(context, session);
  const errors = [session.damage, damage, session.messages.damage].flatMap((each) =>
    each ? describeDamage(each) : [],
  );
  const labelled = !key?.sandbox || controls(context.caller, session);
  return {
    name: session.name,
    state:
      running.length > 0
        ? 'running'
        : awaiting.length > 0
          ? 'awaiting_approval'
          : questions.length > 0
            ? 'awaiting_answer'
            : 'idle',
    cwd: mayUseHost(key, host) && !session.damage ? cwd : null,
    host: mayUseHost(key, host) ? host : null,
    parent: parentOf(context, session),
    role: labelled ? role : null,
    summary: labelled ? summary : null,
    ...(status && labelled && { status }),
    created_at,
    ...(workspace && labelled && mayUseHost(key, workspace.host) && { workspace: workspace.path }),
    ...(errors.length > 0 && { error: errors.join(' ') }),
    running,
    awaiting_approval: awaiting,
    ...(questions.length > 0 && { awaiting_answer: questions }),
    terminals: terminals
      .liveIn(session)
      .flatMap(({ folder }) => (sees(context.caller, folder.record) ? folder.name : []))
      .sort(),
  };
}

function parentOf({ caller }: SummaryContext, { record: { parent } }: Session): string | null {
  return parent !== null && maySeeSession(caller.key, parent) ? parent : null;
}

/** No host is asked, so on another machine it is null until a command has run there. */
function directoryIn(context: SummaryContext, session: Session): { cwd: string | null; damage?: GatewayError } {
  const { host, used_by } = session.record;
  // Of a session in which only one sandbox has worked, the owner sees that one's.
  const sandbox = authorOf(context.caller).sandbox ?? ((used_by.length === 1 && used_by[0]) || undefined);
  const saved = session.stateIn(placeId(host, sandbox)).stored;
  if (saved instanceof Error) return { cwd: null, damage: saved };
  const start = sandbox ? context.caller.key?.sandbox?.directory : context.settings.WORK_DIR;
  return { cwd: saved?.cwd ?? (host === null ? (start ?? null) : null) };
}
