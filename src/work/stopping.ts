import { pace } from '../base/pace.js';
import type { Places } from '../hosts/places.js';
import { endProcessTree } from '../hosts/process-tree.js';
import type { Terminals } from '../runners/terminal/terminals.js';
import { isFromPath, tagOf } from '../store/sessions/process-tags.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { Ticket } from '../store/tickets/ticket.js';
import type { Tracker } from './tracker.js';

export interface StopParts {
  sessions: SessionStore;
  tracker: Tracker;
  terminals: Terminals;
  places: Places;
}

export interface Stopped {
  cancelled: number;
  terminals: number;
  /** Processes that would not end. */
  left: number;
  /** Why some hosts could not be searched for processes. */
  failures: string[];
}

/** Stops a ticket's job, and what it left running if it has ended. Gives what the caller should be told. */
export async function stopTicket(
  { tracker, places }: Pick<StopParts, 'tracker' | 'places'>,
  session: Session,
  { number, host, tag }: Ticket,
  signal: NodeJS.Signals | undefined,
): Promise<string[]> {
  const active = tracker.active(session, number);
  const unreachable = active?.handle?.unreachable;
  await active?.stop('cancelled', signal);
  if (active && !active.handle) return [];
  if (unreachable) return [`${unreachable}. Its processes are ended as soon as the host is reached.`];
  // A ticket that was emptied has lost its tag, and an older one never had it.
  const prefixes = session.tagPrefixes.filter((prefix) => isFromPath(prefix) || prefix === session.record.tags?.[0]);
  const tags = tag ? [tag] : prefixes.map((prefix) => tagOf(prefix, number));
  const { found, left } = await endProcessTree(await places.named(host), { tags }, signal ?? 'SIGTERM');
  const notes = active
    ? []
    : [`The command had already ended. Processes that it left running: ${found}${found ? ', now stopped' : ''}.`];
  if (left > 0) notes.push(`${left} of its processes could not be ended; they may belong to another user.`);
  return notes;
}

/**
 * Stops the sessions' work. A command or terminal that is just starting is started first, and stopped too. `check` may
 * refuse by throwing. It sees all before any is stopped, and each again with its lock.
 */
export async function stopSessions(
  parts: StopParts,
  names: string[],
  check?: (session: Session) => void,
): Promise<Stopped> {
  const { sessions } = parts;
  for (const name of names) check?.(sessions.get(name, 'name'));
  const results = await Promise.all(
    names.map((name) =>
      sessions.withLock(name, async () => {
        await pace();
        const session = sessions.get(name, 'name');
        check?.(session);
        return stopSession(parts, session);
      }),
    ),
  );
  return totalOf(results);
}

export function totalOf(results: Stopped[]): Stopped {
  const sum = (field: Exclude<keyof Stopped, 'failures'>) =>
    results.reduce((total, result) => total + result[field], 0);
  const failures = [...new Set(results.flatMap((result) => result.failures))];
  return { cancelled: sum('cancelled'), terminals: sum('terminals'), left: sum('left'), failures };
}

/** Ends a session's jobs and terminals, and what its finished commands left running. Call it with the session's lock. */
export async function stopSession({ tracker, terminals, places }: StopParts, session: Session): Promise<Stopped> {
  await session.recoverPrefixes();
  // A host that has been removed is out of reach for good.
  const hosts = await Promise.all([null, ...session.record.hosts].map((name) => places.named(name).catch(() => [])));
  const [live, tickets, tags] = [terminals.liveIn(session), tracker.activeIn(session), session.tagPrefixes];
  const closed = live.map((terminal) => terminal.close('closed'));
  const stopped = tickets.map((ticket) => ticket.stop('cancelled'));
  const except = tickets.flatMap(({ request }) => request.tag ?? []);
  const result: Stopped = { cancelled: tickets.length, terminals: live.length, left: 0, failures: [] };
  const leftovers = hosts.flat().map(async (host) => {
    try {
      await Promise.all([endProcessTree(host, { tags, except }, 'SIGTERM'), ...stopped]);
      const { left } = await endProcessTree(host, { tags }, 'SIGKILL');
      result.left += left;
    } catch (error) {
      result.failures.push((error as Error).message);
    }
  });
  await Promise.all([...leftovers, ...stopped, ...closed]);

  return result;
}

export function unreachedNotes(failures: string[] = []): string[] {
  return failures.map((failure) => `${failure}, so what finished commands left running there goes on.`);
}

/** What a stop of sessions did not end: `left` processes, and whatever runs where `failures` kept it from looking. */
export function leftoverNotes(left: number, failures?: string[]): string[] {
  const stayed = left > 0 ? [`${left} processes could not be ended; they may belong to another user.`] : [];
  return [...stayed, ...unreachedNotes(failures)];
}
