import { randomInt } from 'node:crypto';
import { shellWord } from '../base/shell-words.js';
import { screenText } from '../runners/terminal/screen/screen.js';
import type { Session } from '../store/sessions/session.js';
import { type Ending, hasEnded, type Ticket } from '../store/tickets/ticket.js';
import { POLL_SECONDS } from './await-ticket.js';
import { briefTicket } from './brief-ticket.js';
import { firstLine, guidance, guidanceJson, longField, shortField } from './fields.js';
import type { Reading } from './output-view.js';
import type { DataReply } from './reply.js';
import type { ReplyContext, TicketContext } from './reply-context.js';
import { screenFields, screenJson } from './screen-reply.js';
import { contentFields, defuse, resultFields, ticketJson, ticketNotes } from './ticket-fields.js';
import type { TicketReplyOptions, TicketView } from './ticket-view.js';
import { viewTicket } from './ticket-view.js';

export const BANNER = 'HELLO LLM, YOU SUBMITTED A REQUEST AND THESE ARE RESULTS!';

// So that a small MAX_REPLY_CHARS does not cut everyday commands.
const MIN_INPUT_CHARS = 10_000;

export async function ticketReply(
  context: TicketContext,
  session: Session,
  ticket: Ticket,
  options: TicketReplyOptions,
): Promise<DataReply> {
  const view = await viewTicket(context, session, ticket, options.reading);
  const { cached = false, accepted = false, matched } = options;
  const running = !hasEnded(ticket.outcome);
  const notes = [...context.notes, ...ticketNotes(ticket)];
  if (options.reading.grep && view.output === '' && !view.stderr?.text) notes.push('No line matches grep.');
  const next = nextStep(view, options, context.usesTools ? 'call' : 'fetch');
  const state = view.screen?.state;
  // A link reads its own ticket, and the screen shows others too.
  const screen = context.caller.kind === 'link' ? undefined : view.screen;
  if (running) session.untold.add(ticket.number, view.nextOffset);
  else session.untold.delete(ticket.number);
  return {
    brief: () => briefTicket(context, session, view, options),
    json: () => ({
      ...ticketJson(view, cached),
      ...(matched !== undefined && { matched }),
      ...(screen ? screenJson(screen) : state && { state }),
      ...guidanceJson(notes, next),
    }),
    text: () => [
      firstLine(BANNER),
      shortField('TYPE', cached ? 'cached' : ticket.type),
      ...longField('IS_CACHED', cached || accepted ? String(cached) : null),
      shortField('SESSION', ticket.session),
      shortField('TICKET', ticket.number),
      shortField('CALLBACK', cached || accepted || running ? view.callback() : null),
      ...resultFields(ticket),
      shortField('MATCHED', matched),
      shortField('NEXT_OFFSET', options.reading.offset === undefined ? null : view.nextOffset),
      shortField('STATE', state),
      ...(screen ? screenFields(screen) : []),
      ...guidance(notes, next),
      ...longField('SCREEN', screen ? defuse(screenText(screen.screen)) : null),
      ...contentFields(view, inputBudget(context, options.reading)),
    ],
  };
}

export function inputBudget(context: ReplyContext, { max }: Reading): number {
  const budget = max ?? context.settings.MAX_REPLY_CHARS;
  return budget === 0 ? 0 : Math.max(budget, MIN_INPUT_CHARS);
}

function nextStep(view: TicketView, { reading, cached, matched }: TicketReplyOptions, verb: string): string {
  const { ticket, truncated, nextOffset } = view;
  const paging = reading.offset !== undefined;
  const steps = cached
    ? [`This request repeats ticket ${ticket.number}, so it was not run again. To run it again, send it with a new id.`]
    : [];
  // Fetch tools cache by URL, so no two links to something that changes are the same.
  const unique = hasEnded(ticket.outcome) ? undefined : randomInt(36 ** 6).toString(36);

  if (hasEnded(ticket.outcome)) {
    if (!paging || !truncated) steps.push(describeEnding(ticket, ticket.outcome));
  } else {
    const why =
      ticket.toOwner === 'question'
        ? 'the owner has not answered. Do not ask again. /cancel withdraws the question.'
        : ticket.outcome.status === 'running'
          ? 'the command is still running. Do not send it again. /cancel stops it.'
          : `the command runs only when the machine's owner has approved it, in the console or with \`shellgate approve ${shellWord(ticket.session)} ${ticket.number}\`. Tell them. Do not send it again. /cancel withdraws it.`;
    // LLMASS's scripts poll for as long as a reply has these words.

    steps.push(`No output for ticket ${ticket.number} yet: ${why}`);
    const asks = view.screen?.state.startsWith('waiting');
    if (asks) steps.push(view.screen?.next as string);
    if (!paging || !truncated) {
      const until = matched ? undefined : reading.until?.source;
      const position = paging ? { offset: nextOffset } : { tail: reading.tail };
      steps.push(
        `${asks ? 'After that, to' : 'To'} wait for it, ${verb} ${view.link({ ...position, until, wait: POLL_SECONDS, _: unique })}`,
      );
    }
  }
  if (truncated) {
    const what = paging
      ? 'There is more output. For the next page'
      : 'The middle of the output is left out. To read it';
    steps.push(`${what}, ${verb} ${view.link({ offset: nextOffset, _: unique })}`);
  }
  return steps.join('\n');
}

function describeEnding(ticket: Ticket, { status, exitCode, remark }: Ending): string {
  if (ticket.toOwner === 'network')
    return status === 'done' ? 'A command that gave up waiting can be sent again.' : 'The host stays refused.';
  if (ticket.toOwner)
    return status !== 'done'
      ? 'It has no answer.'
      : ticket.toOwner === 'question'
        ? "The output is the owner's answer."
        : 'The message is with the owner.';
  const route = ticket.terminal === undefined ? '/shell' : '/terminal/run';
  switch (status) {
    case 'done':
      return exitCode
        ? `The command failed with exit code ${exitCode}. Read its output, then send your next command to ${route}.`
        : `The command has finished. Read its output, then send your next command to ${route}.`;
    case 'timeout':
      return `The command was stopped at its time limit of ${ticket.timeoutSeconds} s. To allow more, send it to ${route} with a larger timeout, or timeout=0.`;
    case 'cancelled':
      return `The command was cancelled. Send your next command to ${route}.`;
    case 'denied':
      return "The command was not approved, and did not run. Do not try to get round that: ask the machine's owner.";
    case 'output_limit':
      return `The command was stopped for writing more than ${ticket.maxOutputBytes} bytes. Send it to ${route} again with its output filtered, or directed to a file.`;
    case 'lost':
      if (remark === 'not_started')
        return `The command never started, so it did nothing. Send it to ${route} with a new id.`;
      return `The command was interrupted and its result is unknown. Check what it did, then send it to ${route} with a new id if it is still needed.`;
  }
}
