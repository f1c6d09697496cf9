import { z } from 'zod';
import { unauthorized } from '../../access/authenticator.js';
import { invalidParameter } from '../../base/errors.js';
import { awaitTicket, LONG_WAIT_SECONDS } from '../../replies/await-ticket.js';
import { checkRawReading, rawReply, withoutFillers } from '../../replies/output-view.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { readableOutput } from '../../replies/ticket-view.js';
import { hasEnded, statusOf, type Ticket } from '../../store/tickets/ticket.js';
import { atTicket, defineQuery } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';

const MAX_TOGETHER = 1000;

export const callback = defineQuery({
  name: 'callback',
  summary: 'Reads a ticket, also while it runs.',
  uses: FOR_TICKETS,
  right: 'read-ticket',
  formats: ['raw'],
  parameters: z.object({
    session: p.session,
    ticket: p.ticket,
    through: p.optional(p.ticket, 'Shows the tickets up to this number together, as `hosts` does.'),
    wait: p.wait,
    until: p.until,
    ...p.reading,
  }),
  target: atTicket,

  async reply(sent, context, format) {
    const input = withoutFillers(sent);
    checkRawReading(input, format);
    const session = context.sessions.get(input.session);
    const peeks = (input.offset ?? input.tail ?? input.grep) !== undefined;
    const seconds =
      input.wait ?? (input.until ? (context.defaultWait ?? LONG_WAIT_SECONDS) : peeks ? 0 : (context.defaultWait ?? 0));
    if (input.through !== undefined) {
      if (context.caller.kind === 'link') throw unauthorized(true);
      const count = input.through - input.ticket + 1;
      if (count < 1 || count > MAX_TOGETHER || input.offset || input.tail || input.grep || format === 'raw')
        throw invalidParameter(
          'through',
          `It must be from ticket to ${MAX_TOGETHER - 1} above it, and without offset, tail, grep or format=raw.`,
        );
      const { fanOutReply } = await import('../../replies/fan-out-reply.js');
      return fanOutReply(context, { ...input, seconds }, { first: input.ticket, count }, false);
    }
    const { ticket, matched } = await awaitTicket(context, session, input.ticket, { ...input, seconds });
    if (format === 'raw') return rawReply(context, readableOutput(context, ticket), input, rawHeaders(ticket));
    return ticketReply(context, session, ticket, { reading: { ...input, polls: seconds > 0 }, matched });
  },
});

function rawHeaders(ticket: Ticket): Record<string, string> {
  const { outcome, outputGap } = ticket;
  const exitCode = hasEnded(outcome) ? outcome.exitCode : null;
  return {
    'x-status': statusOf(ticket),
    'x-output-gap': String(outputGap),
    ...(exitCode !== null && { 'x-exit-code': String(exitCode) }),
  };
}
