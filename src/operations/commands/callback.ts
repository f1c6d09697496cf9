import { z } from 'zod';
import { invalidParameter } from '../../errors.js';
import { readChunks, readMaskedChunks, tailStart } from '../../output/raw-output.js';
import type { Ticket } from '../../tickets/ticket.js';
import { type Call, defineQuery } from '../operation.js';
import * as p from '../parameters.js';
import type { BytesReply } from '../replies/reply.js';
import { ticketReply } from '../replies/ticket-reply.js';
import { type Reading, readableOutput, viewTicket } from '../replies/ticket-view.js';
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
    offset: p.optional(p.count(), 'A byte position in the raw output, from 0. Gives one page from there.'),
    tail: p.optional(p.count(0, 1_000_000), 'Shows only this many last lines, from 0 to 1000000.'),
    grep: p.optional(p.pattern, 'A regular expression. Shows only the lines that match it.'),
    max: p.max,
  }),

  async reply(input, call, format) {
    if (format === 'raw' && input.grep) {
      throw invalidParameter(
        'grep',
        'grep works on cleaned text, and format=raw gives exact bytes. Leave out one of them.',
      );
    }
    const session = call.services.sessions.get(input.session);
    const seconds = input.wait ?? (input.until ? LONG_WAIT_SECONDS : 0);
    const { ticket, matched } = await awaitTicket(call, session, input.ticket, { ...input, seconds });
    if (format === 'raw') return rawReply(call, ticket, input);
    return ticketReply(call, await viewTicket(call, session, ticket, input), { reading: input, matched });
  },
});

async function rawReply(call: Call, ticket: Ticket, reading: Reading): Promise<BytesReply> {
  const { outcome, outputGap } = ticket;
  const output = readableOutput(call, ticket);
  const start = Math.max(reading.offset ?? 0, reading.tail === undefined ? 0 : await tailStart(output, reading.tail));
  const from = Math.min(start, output.bytes);
  const to = Math.min(from + (reading.max || output.bytes), output.bytes);
  const exitCode = outcome.status === 'running' ? null : outcome.exitCode;
  return {
    // The owner gets exact bytes. A link must not be a way to the key that signed it.
    bytes:
      call.caller.kind === 'owner'
        ? readChunks(output, from, to)
        : readMaskedChunks(output, from, to, call.services.key.bytes),
    length: to - from,
    headers: {
      'x-status': outcome.status,
      'x-next-offset': String(to),
      'x-output-gap': String(outputGap),
      ...(exitCode !== null && { 'x-exit-code': String(exitCode) }),
    },
  };
}
