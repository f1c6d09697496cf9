import { z } from 'zod';
import { hasEnded, type Ticket } from '../../tickets/ticket.js';
import { defineQuery } from '../operation.js';
import * as p from '../parameters.js';
import { checkRawReading, rawReply } from '../replies/output-view.js';
import { ticketReply } from '../replies/ticket-reply.js';
import { readableOutput, viewTicket } from '../replies/ticket-view.js';
import { awaitTicket, LONG_WAIT_SECONDS } from './await-ticket.js';

export const callback = defineQuery({
  name: 'callback',
  summary: 'Reads a ticket, also while it runs.',
  right: 'read-ticket',
  formats: ['raw'],
  parameters: z.object({
    session: p.session,
    ticket: p.ticket,
    wait: p.wait,
    until: p.until,
    ...p.reading,
  }),

  async reply(input, call, format) {
    checkRawReading(input, format);
    const session = call.services.sessions.get(input.session);
    const peeks = (input.offset ?? input.tail ?? input.grep) !== undefined;
    const seconds =
      input.wait ?? (input.until ? (call.defaultWait ?? LONG_WAIT_SECONDS) : peeks ? 0 : (call.defaultWait ?? 0));
    const { ticket, matched } = await awaitTicket(call, session, input.ticket, { ...input, seconds });
    if (format === 'raw') return rawReply(call, readableOutput(call, ticket), input, rawHeaders(ticket));
    return ticketReply(call, await viewTicket(call, session, ticket, input), { reading: input, matched });
  },
});

function rawHeaders({ outcome, outputGap }: Ticket): Record<string, string> {
  const exitCode = hasEnded(outcome) ? outcome.exitCode : null;
  return {
    'x-status': outcome.status,
    'x-output-gap': String(outputGap),
    ...(exitCode !== null && { 'x-exit-code': String(exitCode) }),
  };
}
