import { z } from 'zod';
import { authorOf } from '../../access/scope.js';
import { pace } from '../../base/pace.js';
import { replaceAscii } from '../../base/strings.js';
import { INVISIBLE } from '../../output/invisible.js';
import { type RawOutput, readMaskedChunks } from '../../output/raw-output.js';
import type { ReplyContext } from '../../replies/reply-context.js';
import { changesJson, changesNotes } from '../../replies/ticket-changes.js';
import { shorten, ticketNotes, ticketSummary } from '../../replies/ticket-fields.js';
import { linksTo, readableOutput } from '../../replies/ticket-view.js';
import type { Session } from '../../store/sessions/session.js';
import { hasEnded, type Ticket } from '../../store/tickets/ticket.js';
import type { Context } from '../operation.js';
import { atTicket, defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { plainNote } from './owner-wording.js';
import { plainReply } from './plain-reply.js';
import { searchHits } from './search-hits.js';
import type { OutputPage, TicketChanges, TicketView, Timeline } from './views.js';

type TimelineContext = Context<'tracker' | 'signer' | 'baseUrl'>;

const PAGE_TICKETS = 30;
const TAIL_BYTES = 8 * 1024;
const PAGE_BYTES = 64 * 1024;
const INPUT_CHARS = 20_000;
// A page has many tickets, and one of them may have changed a whole tree.
const LISTED_FILES = 100;
// A search gives what it has after this long, and says where to go on.
const SEARCH_MS = 1000;

export const timeline = defineQuery({
  name: 'timeline',
  summary: "Gives a session's newest tickets, each with the end of its output.",
  uses: ['sessions', 'tracker', 'signer', 'baseUrl'],
  right: 'read',
  parameters: z.object({
    session: p.session,
    before: p.optional(p.count(1), 'Gives only tickets below this number.'),
    from: p.optional(p.count(1), 'Gives only tickets from this number on.'),
    search: p.optional(p.line(200), 'Gives only those whose command or output has this text, in any letter case.'),
  }),
  target: inSession,

  async reply({ session: name, before, from = 1, search }, context) {
    const session = context.sessions.get(name);
    const { numbers } = session.tickets;
    const deadline = performance.now() + SEARCH_MS;
    const page = { tickets: [] as TicketView[], earlier: null as number | null } satisfies Timeline;
    let number = Math.min(before ?? Number.POSITIVE_INFINITY, (await numbers.highest()) + 1);
    let oldest: number | undefined;
    while (--number >= Math.max(from, oldest ?? 1)) {
      await pace();
      const ticket = context.tracker.find(context.caller, session, number);
      // Retention removes the oldest, so the first gap may be the end.
      if (!ticket) oldest ??= (await numbers.list())[0] ?? number;
      const view =
        ticket && (search ? await found(context, session, ticket, search) : await ticketView(context, session, ticket));
      if (view) page.tickets.unshift(view);
      if (page.tickets.length < PAGE_TICKETS && performance.now() < deadline) continue;
      page.earlier = number > from ? number : null;
      break;
    }
    return plainReply(page);
  },
});

export const ticketOutput = defineQuery({
  name: 'ticket_output',
  summary: "Gives the part of a ticket's output that ends at a position.",
  uses: ['sessions', 'tracker'],
  right: 'read',
  parameters: z.object({ session: p.session, ticket: p.ticket, before: p.count().describe('A position in bytes.') }),
  target: atTicket,

  async reply(input, context) {
    const ticket = context.tracker.get(context.caller, context.sessions.get(input.session), input.ticket);
    const output = readableOutput(context, ticket);
    return plainReply(await pageBefore(context, output, Math.min(input.before, output.bytes), PAGE_BYTES));
  },
});

export async function ticketView(context: TimelineContext, session: Session, ticket: Ticket): Promise<TicketView> {
  const { status, exit_code, duration_ms, started_at, cwd, host, output_bytes } = ticketSummary(ticket);
  const { mask } = context;
  const output = readableOutput(context, ticket);
  const input = shorten(mask(ticket.input), INPUT_CHARS);
  const unreachable = context.tracker.active(session, ticket.number)?.handle?.unreachable;
  const again = howToRepeat(context, ticket, input);
  const aboutChanges = changesNotes(ticket);
  const notes = ticketNotes(ticket).filter((note) => !aboutChanges.includes(note));
  return {
    ...{ ticket: ticket.number, status, exit_code, duration_ms, started_at, cwd, host, output_bytes, input },
    started_in: ticket.cwd,
    terminal: ticket.terminal ?? null,
    key: ticket.key ?? null,
    by_person: !!ticket.byPerson,
    to_owner: ticket.toOwner ?? null,
    note: [unreachable ?? [], notes].flat().join(' '),
    changes: changesView(context, ticket),
    link: new URL(linksTo(context, session, ticket, {}).callback()).search,
    sandboxed: !!ticket.sandbox && ticket.sandbox !== authorOf(context.caller).sandbox,
    timeout: ticket.timeoutSeconds || (again === 'exact' ? 0 : null),
    again,
    ...(await pageBefore(context, output, output.bytes, TAIL_BYTES)),
  };
}

function changesView({ mask }: ReplyContext, ticket: Ticket): TicketChanges | null {
  const { changes } = changesJson(ticket);
  const warning = plainNote(mask(changesNotes(ticket).join(' ')));
  const total = (changes && ticket.changes?.total) || 0;
  if (total === 0 && !warning) return null;
  const files = (changes ?? []).slice(0, LISTED_FILES).map(({ path, kind }) => ({ path: mask(path), kind }));
  return { files, total, kept: !ticket.changes?.pruned, warning };
}

/** One click must not run outside its sandbox what a model wrote, or run what was refused, or stars for a secret. */
function howToRepeat(
  context: TimelineContext,
  { input, outcome, terminal, sandbox, special, toOwner }: Ticket,
  shown: string,
): TicketView['again'] {
  if (toOwner || !hasEnded(outcome) || shown !== input || /^\/(file\/|undo )/.test(input)) return null;
  const plain = terminal === undefined && sandbox === authorOf(context.caller).sandbox && !input.includes('******');
  const readable = replaceAscii(input, { '\t': ' ' }).search(INVISIBLE) < 0;
  return plain && readable && !special && outcome.remark !== 'not_started' ? 'exact' : 'edit';
}

/** It starts at a line, unless that would leave little of it. */
async function pageBefore(context: ReplyContext, output: RawOutput, end: number, size: number): Promise<OutputPage> {
  const from = Math.max(0, end - size);
  const chunks: Buffer[] = [];
  for await (const chunk of readMaskedChunks(output, from, end, context.mask)) chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  const line = bytes.subarray(0, size / 2).indexOf('\n') + 1;
  const character = bytes.findIndex((byte) => (byte & 0xc0) !== 0x80);
  const skipped = from === 0 ? 0 : line || Math.max(0, character);
  return { output: bytes.toString('utf8', skipped), output_start: from + skipped };
}

/** A ticket whose output has the text shows the lines that have it. */
async function found(
  context: TimelineContext,
  session: Session,
  ticket: Ticket,
  search: string,
): Promise<TicketView | undefined> {
  const { mask } = context;
  const output = await searchHits(readableOutput(context, ticket), search, {
    mask,
    growing: !hasEnded(ticket.outcome),
  });
  if (output) return { ...(await ticketView(context, session, ticket)), output, output_start: 0 };
  return mask(ticket.input).toLowerCase().includes(search.toLowerCase())
    ? ticketView(context, session, ticket)
    : undefined;
}
