import type { Session } from '../store/sessions/session.js';
import type { Ticket } from '../store/tickets/ticket.js';
import { hasEnded } from '../store/tickets/ticket.js';
import type { Job, JobOptions } from './job.js';
import type { Tracker } from './tracker.js';

/** The first ticket of the session's latest job, if this job is that one, sent again within `seconds` of its end with no change between. */
export async function findRepeated(
  tracker: Tracker,
  session: Session | undefined,
  job: Job,
  { fingerprint, caller, mayBeRepeat }: JobOptions,
  seconds: number,
): Promise<number | undefined> {
  if (session?.lastChange !== undefined && session.lastChange !== fingerprint) return undefined;
  let last = (await session?.tickets.numbers.highest()) ?? 0;
  // A command that waits for a host is just the one that a fetch tool sends again, and a person may type at any time.
  while (session && last > 0 && isUnasked(session.tickets.tryRead(last), !!caller.key?.sandbox)) last--;
  const first = last - (job.hosts?.length ?? 1) + 1;
  if (!session || first < 1) return undefined;
  if (mayBeRepeat === 'after-restart' && !session.untold.mayBeUnanswered(first)) return undefined;
  let recent = false;
  for (let number = last; number >= first; number--) {
    const ticket = tracker.find(caller, session, number);
    if (ticket?.fingerprint !== fingerprint || ticket.keyId !== caller.key?.id) return undefined;
    recent ||= secondsSinceEnd(ticket) < seconds;
  }
  // One that is being admitted for the first time may yet be withdrawn.
  const active = tracker.active(session, last);
  return recent && (!active || active.admitted) ? first : undefined;
}

function isUnasked(ticket: Ticket | undefined, sandboxed: boolean): boolean {
  return !!ticket?.byPerson || (sandboxed && !!ticket?.toOwner && ticket.fingerprint === null);
}

/** Negative until it has ended. */
function secondsSinceEnd({ outcome, startedAt }: Ticket): number {
  if (!hasEnded(outcome)) return -1;
  // A lost command has no known end. Its window runs from when this gateway could first have said so.
  const endedAt = outcome.durationMs === null ? performance.timeOrigin : startedAt + outcome.durationMs;
  return Math.max(0, Date.now() - endedAt) / 1000;
}
