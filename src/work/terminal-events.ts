import type { KeyRing } from '../access/key-ring.js';
import type { Settings } from '../base/settings.js';
import { HeldRun } from '../runners/terminal/client/held-run.js';
import type { HeldTerminal } from '../runners/terminal/client/held-terminal.js';
import type { TerminalEvent, TerminalName, TicketName } from '../runners/terminal/protocol/events.js';
import { TerminalFolder } from '../runners/terminal/store/terminal-folder.js';
import type { TerminalWork } from '../runners/terminal/terminals.js';
import type { Session } from '../store/sessions/session.js';
import { blankRequest } from '../store/tickets/ticket.js';
import type { AdmissionParts } from './admission.js';
import type { News } from './news.js';
import { type PersonTicketParts, writePersonTicket } from './person-tickets.js';

interface Parts extends Pick<AdmissionParts, 'after'>, PersonTicketParts {
  news: News;
  settings: Pick<Settings, 'MAX_OUTPUT_BYTES'>;
  keys: KeyRing;
}

type Handler<Event> = (parts: Parts, session: Session, event: Event) => Promise<void>;

/** Handlers start in the order of their events. An event may be old, or come a second time after a crash. */
const HANDLERS: { [Kind in TerminalEvent['kind']]: Handler<Extract<TerminalEvent, { kind: Kind }>> } = {
  async ticket_ended(parts, session, { ticket, ending, gap }) {
    if (!parts.tracker.active(session, ticket.number)) pickUp(parts, session, ticket, undefined);
    const active = parts.tracker.active(session, ticket.number);
    if (active?.request.startedAt !== ticket.startedAt || !(active.handle instanceof HeldRun)) return;
    active.handle.finish(ending, gap);
    await active.ended;
    if (active.unstored) throw new Error("the disk has refused a ticket's result");
  },

  async person_ran(parts, session, event) {
    const folder = folderOf(session, event.terminal);
    if (folder) await writePersonTicket(parts, folder, event);
  },

  async exited({ news }, session, { terminal, exitCode }) {
    const folder = folderOf(session, terminal);
    if (folder) news.exited(session, { ...folder.record, terminal: folder.name }, exitCode);
  },

  async alert({ news }, session, { terminal, text }) {
    const folder = folderOf(session, terminal);
    if (folder) news.alerted(session, { ...folder.record, terminal: folder.name }, text);
  },
};

/** Connects what happens in terminals, and what happened while no gateway ran, to tickets. */
export function terminalWork(parts: Parts): TerminalWork {
  return {
    findSession: (name) => parts.sessions.find(name),
    hasKey: (id) => parts.keys.byId(id) !== undefined,

    onRunning(live, ticket) {
      const { session } = live.folder;
      const restored = !session.tickets.read(ticket.number);
      if (restored) restoreTicket(parts, live, ticket);
      const run = pickUp(parts, session, ticket, live);
      if (restored) run?.moveOutput();
    },

    async onEvent(event) {
      const session = parts.sessions.find(event.terminal.session);
      // A holder of a later release may tell of kinds that this gateway does not know.
      const handle = HANDLERS[event.kind] as Handler<TerminalEvent> | undefined;
      if (session) await handle?.(parts, session, event);
    },
  };
}

/** There is none if the session has been cleared since. */
function folderOf(session: Session, { name, generation, startedAt }: TerminalName): TerminalFolder | undefined {
  const folder = TerminalFolder.find(session, name, generation);
  return folder?.record.started_at === startedAt ? folder : undefined;
}

/** Tracks a ticket that an earlier gateway started, if it still awaits its result. */
function pickUp(
  { tracker, after }: Parts,
  session: Session,
  { number, startedAt }: TicketName,
  live: HeldTerminal | undefined,
): HeldRun | undefined {
  const ticket = session.tickets.tryRead(number);
  // The time differs if the session was cleared since, and the number is now another command's.
  if (ticket?.startedAt !== startedAt || ticket.outcome.status !== 'running') return undefined;
  const file = session.tickets.openForWriting(ticket);
  const run = new HeldRun(number, file, live);
  const active = tracker.track(session, number, ticket);
  session.untold.add(number);
  active.open(ticket, file);
  active.start({ start: () => run }, after);
  return run;
}

/** A command whose ticket was deleted meanwhile gets a new one, by which it can be stopped. */
function restoreTicket({ settings }: Parts, { folder }: HeldTerminal, { number, startedAt }: TicketName): void {
  const { host, key, key_id: keyId, sandbox } = folder.record;
  const request = {
    ...blankRequest(startedAt),
    ...{ host, key, keyId, sandbox, terminal: folder.name, maxOutputBytes: settings.MAX_OUTPUT_BYTES },
    notes: ['Its ticket was deleted while the gateway was stopped, so the command is not known.'],
  };
  const file = folder.session.tickets.write(number, request, { status: 'running' });
  file.setGap(true);
  file.close();
}
