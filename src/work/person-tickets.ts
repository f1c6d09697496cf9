import { createReadStream } from 'node:fs';
import type { AuditLog } from '../audit/audit-log.js';
import { pace } from '../base/pace.js';
import type { PersonCommand, TerminalEvent } from '../runners/terminal/protocol/events.js';
import { MainScreenFilter } from '../runners/terminal/run/main-screen.js';
import type { TerminalFolder } from '../runners/terminal/store/terminal-folder.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { blankRequest, type Ticket, type TicketRequest } from '../store/tickets/ticket.js';
import type { TicketFile } from '../store/tickets/ticket-file.js';
import type { Tracker } from './tracker.js';

// Each is a file to read. An event comes again only if its gateway died before confirming it, so its ticket is recent.
const SEARCHED_TICKETS = 1000;

export interface PersonTicketParts {
  sessions: SessionStore;
  tracker: Tracker;
  auditLog: AuditLog;
}

type PersonEvent = Extract<TerminalEvent, { kind: 'person_ran' }>;

/** Records a command that a person has run. It is over, so it passes no admission: there is nothing to judge or start. */
export async function writePersonTicket(
  { sessions, tracker, auditLog }: PersonTicketParts,
  folder: TerminalFolder,
  event: PersonEvent,
): Promise<void> {
  const { session, name: terminal } = folder;
  const request = requestOf(folder, event);
  const unlock = await sessions.lock(session.name);
  try {
    if (!sessions.isCurrent(session)) return;
    const highest = await session.tickets.numbers.highest();
    const earlier = await findEarlier(session, highest, request, event.at);
    // One whose writing was cut short is written again, under its number.
    if (earlier && earlier.outcome.status !== 'running' && earlier.outcome.status !== 'lost') return;
    const number = earlier?.number ?? highest + 1;
    const file = session.tickets.write(number, request, { status: 'running' });
    const active = tracker.track(session, number, request);
    active.isCommand = false;
    active.open(request, file);
    try {
      session.tickets.numbers.record(number);
      await copyOutput(folder, event.output, file);
      const { key = 'owner', input: command, host, sandbox, cwd } = request;
      const details = { session: session.name, ticket: number, terminal, host, cwd, command };
      auditLog.record({ key, door: 'console', operation: 'terminal_command', decision: 'allow', ...details });
      const moved = event.ending.cwd !== cwd && event.ending.cwd;
      session.personNews.add({ ticket: number, terminal, host, sandbox, ...(moved && { cwd: moved }) });
      const ending = { ...event.ending, outputBytes: file.outputBytes() };
      file.record(ending);
      await file.sync(session.tickets.needsFolderSync);
      active.start({ start: () => ({ ended: Promise.resolve({ ending }), stop() {} }) });
    } catch (error) {
      active.withdraw();
      throw error;
    }
    await active.ended;
  } finally {
    unlock();
  }
}

function requestOf({ name, record }: TerminalFolder, event: PersonEvent): TicketRequest {
  const { command, cut, person, startedAt, startedIn, serial } = event;
  return {
    ...blankRequest(startedAt),
    // The terminal's host and sandbox decide who may see the ticket.
    ...{ terminal: name, host: record.host, sandbox: record.sandbox, key: person.key },
    ...{ input: command, cwd: startedIn, inPerson: true, byPerson: true },
    // No request has such a fingerprint. It tells the event's ticket if the event comes again.
    fingerprint: `person:${startedAt}:${serial}`,
    notes: [
      ...(cut ? ['The command was longer, and only its start is known.'] : []),
      ...(command || cut ? [] : ['The shell did not report the command, as when it is kept out of the history.']),
    ],
  };
}

async function findEarlier(
  { tickets }: Session,
  highest: number,
  { fingerprint, terminal }: TicketRequest,
  happenedAt: number,
): Promise<Ticket | undefined> {
  for (let number = highest; number > Math.max(0, highest - SEARCHED_TICKETS); number--) {
    await pace();
    const ticket = tickets.tryRead(number);
    if (ticket?.fingerprint === fingerprint && ticket.terminal === terminal) return ticket;
    if (ticket && !ticket.byPerson && ticket.startedAt < happenedAt) break;
  }
  return undefined;
}

async function copyOutput(folder: TerminalFolder, { from, to }: PersonCommand['output'], file: TicketFile) {
  const mainScreen = new MainScreenFilter();
  let copied = 0;
  try {
    for await (const chunk of to > from ? createReadStream(folder.outputPath, { start: from, end: to - 1 }) : []) {
      file.appendOutput(mainScreen.filter(chunk));
      copied += chunk.length;
    }
  } catch {
    // The command is worth its ticket without all of its output, and the gap says so.
  }
  if (copied < to - from || folder.record.output_gap) file.setGap(true);
}
