import type { Logger } from 'pino';
import type { Caller } from '../../access/authenticator.js';
import type { Key } from '../../access/key-files.js';
import { ownSession } from '../../access/patterns.js';
import { seesSession } from '../../access/scope.js';
import type { AuditLog } from '../../audit/audit-log.js';
import { RequestAudit } from '../../audit/request-audit.js';
import type { LiveTerminal } from '../../runners/terminal/live-terminal.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import { tagNumber } from '../../runners/terminal/terminals.js';
import { prefixOf } from '../../store/sessions/process-tags.js';
import type { SessionStore } from '../../store/sessions/session-store.js';
import type { ActiveTicket } from '../active-ticket.js';
import type { Admission } from '../admission.js';
import type { Job } from '../job.js';
import type { Tracker } from '../tracker.js';

export interface KeyWorkParts {
  sessions: SessionStore;
  tracker: Tracker;
  terminals: Terminals;
  auditLog: AuditLog;
  logger: Logger;
  admit: Admission['admit'];
}

/** Where something happened in a sandbox. A server that was left running, or a bare terminal, has no ticket. */
export interface Source {
  session: string;
  ticket: ActiveTicket | undefined;
}

/** The key's commands and changes to files that are under way on the gateway's machine. */
export function runningTickets({ tracker }: Pick<KeyWorkParts, 'tracker'>, keyId: string): ActiveTicket[] {
  return tracker.all.filter(
    ({ request, state }) => request.keyId === keyId && state === 'running' && request.host === null && !request.toOwner,
  );
}

export function liveTerminals({ terminals }: Pick<KeyWorkParts, 'terminals'>, keyId: string): LiveTerminal[] {
  return terminals.live.filter(({ folder: { record } }) => record.key_id === keyId && record.host === null);
}

/** The work that a process with this tag belongs to. Without a tag, the key's latest work is the best guess. */
export function sourceOf(parts: KeyWorkParts, key: Key, tag: string | undefined): Source {
  const tickets = runningTickets(parts, key.id);
  const tagged =
    tag === undefined ? undefined : parts.sessions.inUse.find((each) => each.tagPrefixes.includes(prefixOf(tag)));
  // A process chooses its own tag, and so could name any session.
  const session = tagged && seesSession({ kind: 'key', key }, tagged) ? tagged : undefined;
  const hasTag = ({ request, session: own }: ActiveTicket) =>
    request.terminal === undefined
      ? request.tag === tag
      : own === session && tag?.endsWith(String(tagNumber(request.terminal, request.sandbox)));
  const ticket = session ? tickets.find(hasTag) : tickets.at(-1);
  return {
    session:
      (session ?? ticket?.session ?? liveTerminals(parts, key.id).at(-1)?.folder.session)?.name ?? ownSession(key),
    ticket,
  };
}

/** Replaces a ticket's note on a topic, or without `text` removes it. */
export function setNote(
  { sessions, logger }: Pick<KeyWorkParts, 'sessions' | 'logger'>,
  { session, number, request }: Pick<ActiveTicket, 'session' | 'number' | 'request'>,
  topic: string,
  text: string | undefined,
): void {
  try {
    if (sessions.isCurrent(session) && session.tickets.lateNotesOf(number).set(request.startedAt, topic, text))
      sessions.changed.emit(session.name, number);
  } catch (err) {
    logger.error({ err }, "a ticket's note could not be stored");
  }
}

/** Makes a ticket for the owner in a key's name, though the key did not ask for one. Gives its number. */
export async function submitFor(
  { admit, auditLog }: KeyWorkParts,
  key: Key,
  job: Job,
  details: RequestAudit['details'],
): Promise<number> {
  const caller: Caller = { kind: 'key', key };
  const audit = new RequestAudit(auditLog, { caller, transport: 'gateway' }, { ...details, session: job.session });
  return (await admit(job, { caller, audit, fingerprint: null, unasked: true })).ticket as number;
}

export function isAtWork(live: LiveTerminal): boolean {
  return live.observe().state === 'running';
}
