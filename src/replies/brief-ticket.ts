import { randomInt } from 'node:crypto';
import { shellWord } from '../base/shell-words.js';
import { placeId } from '../hosts/place.js';
import { isNeedlessNote } from '../runners/shell/shell-runner.js';
import type { Session } from '../store/sessions/session.js';
import { type Ending, hasEnded, statusOf, type Ticket } from '../store/tickets/ticket.js';
import { POLL_SECONDS } from './await-ticket.js';
import { statusLine } from './brief.js';
import { askingTicket, noteDirectory, rememberScreen } from './brief-screen.js';
import type { Brief } from './reply.js';
import type { TicketContext } from './reply-context.js';
import { changedLine } from './ticket-changes.js';
import { BRIEF_INPUT_CHARS, shorten, ticketNotes } from './ticket-fields.js';
import type { TicketReplyOptions, TicketView } from './ticket-view.js';

export const BRIEF_REPEAT = 'A repeat of this ticket, not run again. A new id runs it again.';

/** A ticket's news: how it stands, what to do if anything, and its output. */
export async function briefTicket(
  context: TicketContext,
  session: Session,
  view: TicketView,
  { reading, cached, matched }: TicketReplyOptions,
): Promise<Brief> {
  const { ticket, screen, output, nextOffset, truncated } = view;
  const { outcome } = ticket;
  const note = [
    ...(cached ? [BRIEF_REPEAT] : []),
    ...neededNotes(ticket),
    ...(reading.grep && output === '' && !view.stderr?.text ? ['No line matches grep.'] : []),
  ];
  const brief = { status: statusLine(ticket), note, stderr: view.stderr?.text, payload: output };
  const terminal = ticket.terminal === undefined ? undefined : context.terminals.find(session, ticket.terminal);
  const isLast = hasEnded(outcome) && terminal?.live?.run?.number === ticket.number;
  // This comes first, since it also brings the terminal's directory up to date.
  const news = isLast ? await rememberScreen(context, terminal) : [];
  if (terminal && context.caller.kind !== 'link')
    note.push(...noteDirectory(terminal, sessionDirectory(session, ticket)));
  if (hasEnded(outcome)) {
    const next = truncated ? view.link({ offset: nextOffset }) : adviceOn(ticket, outcome);
    return {
      ...brief,
      terminal: news,
      changed: ticket.changes && changedLine(ticket.changes),
      cwd: newDirectory(session, ticket, outcome),
      next,
    };
  }
  // Fetch tools cache by URL, so no two links to something that changes are the same.
  const unique = randomInt(36 ** 4).toString(36);
  if (truncated) return { ...brief, next: view.link({ _: unique, offset: nextOffset }) };
  if (screen?.state.startsWith('waiting') && !matched) return askingTicket(context, terminal, screen, brief);
  if (statusOf(ticket) === 'awaiting_approval')
    note.push(
      `The owner approves it in the console, or with: shellgate approve ${shellWord(session.name)} ${ticket.number}`,
    );
  const until = matched ? undefined : reading.until?.source;
  return { ...brief, next: view.link({ until, wait: POLL_SECONDS, _: unique, offset: nextOffset }) };
}

/** In a list of different commands. */
export function listedLine(ticket: Ticket): string {
  return `${statusLine(ticket)} ${ticket.byPerson ? '(by a person) ' : ''}${ticket.host ?? ''}$ ${shorten(ticket.input, BRIEF_INPUT_CHARS)}`;
}

/** For a ticket in a list, which shows only its output. */
export function briefNotes(ticket: Ticket): string[] {
  return [...neededNotes(ticket), ...(ticket.stderr?.bytes ? ['Its stderr is apart, and callback shows it.'] : [])];
}

function neededNotes(ticket: Ticket): string[] {
  return ticketNotes(ticket).filter((note) => !isNeedlessNote(note, ticket.input));
}

/** Where the next command will run, if this one changed that. One with a `cwd` of its own, or beside another, did not. */
function newDirectory(session: Session, ticket: Ticket, { cwd }: Ending): string | undefined {
  if (!cwd || cwd === ticket.cwd) return undefined;
  return ticket.terminal !== undefined || sessionDirectory(session, ticket) === cwd ? cwd : undefined;
}

function sessionDirectory(session: Session, { host, sandbox }: Ticket): string | undefined {
  const state = session.stateIn(placeId(host, sandbox)).stored;
  return state instanceof Error ? undefined : state?.cwd;
}

function adviceOn({ toOwner, timeoutSeconds, maxOutputBytes }: Ticket, { status, remark }: Ending): string | undefined {
  switch (status) {
    case 'timeout':
      return `If it needs over ${timeoutSeconds} s, send it again with a larger timeout (0 is none).`;
    case 'denied':
      return toOwner ? undefined : 'Ask the owner, and do not work round it.';
    case 'output_limit':
      return `Send it again with its output filtered, to under ${maxOutputBytes} bytes.`;
    case 'lost':
      return remark === 'not_started'
        ? 'It never started: send it again with a new id.'
        : 'It was interrupted: check what it did before you send it again.';
    default:
      return undefined;
  }
}
