import { z } from 'zod';
import { seesSession } from '../../access/scope.js';
import { GatewayError } from '../../base/errors.js';
import { pace } from '../../base/pace.js';
import { counted } from '../../replies/brief.js';
import { briefNotes, listedLine } from '../../replies/brief-ticket.js';
import { firstLine, guidance, guidanceJson, oneLine, shortField, valueFields } from '../../replies/fields.js';
import { shareOfBudget } from '../../replies/output-view.js';
import type { Brief } from '../../replies/reply.js';
import { ListStream, type Text } from '../../replies/reply.js';
import type { TicketContext } from '../../replies/reply-context.js';
import { changedLine } from '../../replies/ticket-changes.js';
import {
  BRIEF_INPUT_CHARS,
  contentFields,
  resultFields,
  shorten,
  ticketJson,
  ticketNotes,
  ticketSummary,
} from '../../replies/ticket-fields.js';
import { inputBudget } from '../../replies/ticket-reply.js';
import { linksTo, viewTicket } from '../../replies/ticket-view.js';
import type { Session } from '../../store/sessions/session.js';
import type { Ticket } from '../../store/tickets/ticket.js';
import { hasEnded } from '../../store/tickets/ticket.js';
import { defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';

const BANNER = 'HELLO LLM, HERE IS YOUR COMMAND HISTORY:';
const NEXT =
  'Send your next command to /shell, or read one ticket with /callback. last=N, from=N and brief=true shorten this list.';

const parameters = z.object({
  session: p.session,
  from: p.optional(p.count(), 'The first ticket number to show.'),
  last: p.optional(p.count(1), 'Shows only this many of the newest tickets, 1 or more.'),
  brief: p.optional(p.flag, 'true or false. With true, output is left out.'),
  failed: p.optional(p.flag, 'true or false. With true, only tickets that ended in another way than with exit code 0.'),
  max: p.max,
});

type Input = z.infer<typeof parameters>;

interface Entry {
  number: number;
  json(): Record<string, unknown>;
  text(): Text[];
  brief(): Brief;
}

export const history = defineQuery({
  name: 'history',
  summary: "Lists a session's tickets, oldest first.",
  uses: FOR_TICKETS,
  right: 'read',
  parameters,
  target: inSession,

  async reply(input, context) {
    const session = context.sessions.get(input.session);
    const numbers = await select(context, session, input);

    const max = context.brief ? (input.max ?? shareOfBudget(context, numbers.length)) : input.max;

    async function* each<T>(render: (entry: Entry) => T[]): AsyncGenerator<T> {
      for (const number of numbers) {
        // Reading small tickets never waits, so other requests get their turn here.
        await pace();
        const entry = await readEntry(context, session, number, { ...input, max });
        if (entry) yield* render(entry);
      }
    }
    const since = input.from === undefined && input.last === undefined ? 0 : (numbers[0] ?? input.from ?? 0) - 1;
    const messages =
      !input.failed && seesSession(context.caller, session)
        ? session.messages.all.filter((each) => each.after_ticket >= since).map(({ to: _to, ...shown }) => shown)
        : [];
    const left = [...messages];
    const saidBefore = (ticket: number) =>
      left.splice(0, left.findLastIndex(({ after_ticket }) => after_ticket < ticket) + 1);
    async function* items(): AsyncGenerator<Brief> {
      const before = (ticket: number) => saidBefore(ticket).map(({ text }) => ({ status: `OWNER_SAID: ${text}` }));
      yield* each((entry) => [...before(entry.number), entry.brief()]);
      yield* before(Number.POSITIVE_INFINITY);
    }
    async function* text(): AsyncGenerator<Text> {
      const before = (ticket: number) =>
        saidBefore(ticket).map(({ text, sent_at }) => `--- MESSAGE ${sent_at} ---\n${shortField('OWNER_SAID', text)}`);
      yield firstLine(numbers.length > 0 ? BANNER : `No tickets found for session ${session.name}`);
      yield* guidance(context.notes, numbers.length > 0 ? NEXT : 'Send a command to /shell.');
      yield* each((entry) => [
        ...before(entry.number),
        `--- TICKET ${String(entry.number).padStart(2, '0')} ---\n`,
        ...entry.text(),
      ]);
      yield* before(Number.POSITIVE_INFINITY);
    }
    return {
      json: () => ({
        session: session.name,
        ...guidanceJson(context.notes, NEXT),
        ...(messages.length > 0 && { messages }),
        tickets: new ListStream(each((entry) => [entry.json()])),
      }),
      text,
      brief: () => ({ status: counted(numbers.length, 'ticket'), items: items() }),
    };
  },
});

async function select(
  context: TicketContext,
  session: Session,
  { from = 1, last = Number.MAX_SAFE_INTEGER, failed }: Input,
): Promise<number[]> {
  const { key } = context.caller;
  if (!failed && !key?.sandbox && !key?.hosts) return session.tickets.numbers.select(from, last);
  const seen: number[] = [];
  for (const number of (await session.tickets.numbers.select(from, Number.MAX_SAFE_INTEGER)).reverse()) {
    await pace();
    const ticket = context.tracker.find(context.caller, session, number);
    if (ticket && (!failed || hasFailed(ticket)) && seen.push(number) >= last) break;
  }
  return seen.reverse();
}

/** LLMASS kept no exit code, so its tickets do not count. */
function hasFailed({ outcome }: Ticket): boolean {
  return hasEnded(outcome) && (outcome.status !== 'done' || !!outcome.exitCode);
}

async function readEntry(
  context: TicketContext,
  session: Session,
  number: number,
  input: Input,
): Promise<Entry | undefined> {
  try {
    const ticket = context.tracker.read(session, number);
    if (!ticket) return undefined;
    const listed = ticket.changes && changedLine(ticket.changes);
    const changed = listed && ticket.changes?.uncertain ? `${listed} (uncertain)` : listed;
    if (input.brief) {
      const summary = ticketSummary(ticket);
      const result = summary.exit_code === null ? summary.status : `${summary.status}, exit code ${summary.exit_code}`;
      return {
        number,
        brief: () => ({ status: listedLine(ticket), changed }),
        json: () => ({ ...summary, callback: linksTo(context, session, ticket, input).callback() }),
        text: () => [
          `STATUS: ${result}\n${ticket.host ? `HOST: ${ticket.host}\n` : ''}INPUT: ${oneLine(shorten(ticket.input, BRIEF_INPUT_CHARS))}\n\n`,
        ],
      };
    }
    const view = await viewTicket(context, session, ticket, input);
    const note = ticketNotes(ticket).join(' ');
    return {
      number,
      brief: () => ({ status: listedLine(ticket), changed, note: briefNotes(ticket), payload: view.output }),
      json: () => ({ ...ticketJson(view), note: note || null }),
      text: () => [
        ...valueFields({ type: ticket.type, session: session.name, ticket: number }),
        ...resultFields(ticket),
        shortField('NOTE', note),
        ...contentFields(view, inputBudget(context, input)),
      ],
    };
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    const { code, message, hint } = error;
    return {
      number,
      brief: () => ({ status: `#${number} lost`, note: [message] }),
      json: () => ({
        session: session.name,
        ticket: number,
        status: 'lost',
        exit_code: null,
        error: { code, message, hint },
      }),
      text: () => [firstLine(message), shortField('ERROR', code)],
    };
  }
}
