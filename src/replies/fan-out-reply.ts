import { createHash } from 'node:crypto';
import { LOCAL } from '../base/host-names.js';
import { readChunks } from '../output/raw-output.js';
import { hasEnded, type Ticket } from '../store/tickets/ticket.js';
import { awaitTicket, type Waiting } from './await-ticket.js';
import { firstLine, guidance, guidanceJson, longField, shortField, valueFields } from './fields.js';
import { type DataReply, ListStream, type Text } from './reply.js';
import type { TicketContext } from './reply-context.js';
import { defuse, outputField, shorten, ticketJson, ticketNotes, ticketSummary } from './ticket-fields.js';
import { BANNER, inputBudget } from './ticket-reply.js';
import { viewTicket } from './ticket-view.js';

// However many results share the reply's budget, each may show this much.
const MIN_CHARS = 500;
// Larger outputs are not read to be compared.
const MAX_COMPARED_BYTES = 16 * 1024 * 1024;

interface Result {
  host: string;
  ticket: Ticket;
  matched: boolean | undefined;
  note: string;
}

/** Waits for consecutive tickets, and shows them together. */
export async function fanOutReply(
  context: TicketContext,
  input: Waiting & { session: string; max?: number | undefined },
  { first, count }: { first: number; count: number },
  cached: boolean,
): Promise<DataReply> {
  const session = context.sessions.get(input.session);
  const results = await Promise.all(
    Array.from({ length: count }, async (_, index): Promise<Result> => {
      const notes: string[] = [];
      const { ticket, matched } = await awaitTicket({ ...context, notes }, session, first + index, input);
      const note = [...notes, ...ticketNotes(ticket), ...startNotes(ticket)].join(' ');
      return { host: ticket.host ?? LOCAL, ticket, matched, note };
    }),
  );
  const counts = { succeeded: 0, failed: 0, unfinished: 0 };
  for (const { ticket } of results) counts[verdictOf(ticket)]++;
  const next = nextStep(results, cached);
  const share = (among: number) => {
    const budget = context.settings.MAX_REPLY_CHARS;
    return { max: input.max ?? (budget && Math.min(budget, Math.max(Math.floor(budget / among), MIN_CHARS))) };
  };

  async function* tickets() {
    for (const { ticket, matched, note } of results) {
      const view = await viewTicket(context, session, ticket, share(results.length));
      yield { ...ticketJson(view, cached), ...(matched !== undefined && { matched }), note: note || null };
    }
  }
  async function* text(): AsyncGenerator<Text> {
    const groups = await groupAlike(results);
    yield firstLine(BANNER);
    yield shortField('TYPE', cached ? 'cached' : results[0]?.ticket.type);
    yield shortField('SESSION', session.name);
    yield shortField(
      'RESULTS',
      `${counts.succeeded} succeeded, ${counts.failed} failed, ${counts.unfinished} unfinished`,
    );
    yield* guidance(context.notes, next);
    yield* longField('INPUT', defuse(shorten(results[0]?.ticket.input ?? '', inputBudget(context, input))));
    for (const group of groups) {
      const [{ ticket, note }] = group;
      const { status, exit_code, signal } = ticketSummary(ticket);
      yield `--- HOSTS ${group.map(({ host }) => host).join(', ')} ---\n`;
      yield shortField('TICKETS', group.map((each) => each.ticket.number).join(', '));
      yield valueFields({ status, exit_code, signal, note }).join('');
      const view = await viewTicket(context, session, ticket, share(groups.length));
      if (!ticket.error && startNotes(ticket).length === 0) yield* outputField(view);
    }
  }
  return {
    json: () => ({
      session: session.name,
      cached,
      ...counts,
      ...guidanceJson(context.notes, next),
      tickets: new ListStream(tickets()),
    }),
    text,
  };
}

function startNotes({ outcome, notes }: Ticket): string[] {
  if (outcome.status === 'running' && outcome.queued)
    return ['It has not started: it waits for its host, or for its turn.'];
  return outcome.status === 'lost' && outcome.remark && notes.length === 0
    ? ['It never started, so it did nothing.']
    : [];
}

function verdictOf({ outcome }: Ticket): 'succeeded' | 'failed' | 'unfinished' {
  if (!hasEnded(outcome)) return 'unfinished';
  return outcome.status === 'done' && outcome.exitCode === 0 ? 'succeeded' : 'failed';
}

/** Failures come first, and among equals the smaller group, since the odd ones out are what a reader looks for. */
async function groupAlike(results: Result[]): Promise<[Result, ...Result[]][]> {
  const groups = new Map<string, [Result, ...Result[]]>();
  for (const result of results) {
    const { output, number } = result.ticket;
    const { status, exit_code, signal } = ticketSummary(result.ticket);
    const hash = createHash('sha256').update(JSON.stringify([status, exit_code, signal, result.note]));
    if (output.bytes > MAX_COMPARED_BYTES) hash.update(String(number));
    else for await (const chunk of readChunks(output, 0, output.bytes)) hash.update(chunk);
    const key = hash.digest('hex');
    if (!groups.get(key)?.push(result)) groups.set(key, [result]);
  }
  const rank = ([{ ticket }]: [Result, ...Result[]]) =>
    ['failed', 'unfinished', 'succeeded'].indexOf(verdictOf(ticket));
  return [...groups.values()].sort((a, b) => rank(a) - rank(b) || a.length - b.length);
}

function nextStep(results: Result[], cached: boolean): string {
  const open = results.find(({ ticket }) => !hasEnded(ticket.outcome))?.ticket;
  const asks = results.some(({ ticket }) => ticket.outcome.status === 'awaiting_approval');
  return [
    cached && 'This request is a repeat, so nothing was run again. To run it again, send it with a new id.',
    open
      ? `No output for ticket ${open.number} yet: some hosts have not finished. Do not send the command again. To wait for all, send /callback this session, ticket=${results[0]?.ticket.number}, through=${results.at(-1)?.ticket.number} and a wait. /cancel stops one.`
      : 'All hosts have finished. /callback reads one ticket in full.',
    asks && "The machine's owner must approve each waiting ticket, with `shellgate approve`. Tell them.",
  ]
    .filter(Boolean)
    .join('\n');
}
