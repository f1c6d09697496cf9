import * as z from 'zod';
import { ticketReply } from '../../replies/ticket-reply.js';
import { messageJob } from '../../work/jobs/owner-jobs.js';
import { defineChange, inSession, receiptOf } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';
import { MAX_TEXT_CHARS, noteIfUnheard, ownerText, wordOf } from './owner-word.js';

export const tell = defineChange({
  name: 'tell',
  summary: "Tells the machine's owner something, such as that the work is done.",
  effect: 'tell',
  uses: [...FOR_TICKETS, 'noticed'],
  harmless: true,
  repeatWindow: true,
  receiptIsTicket: true,
  parameters: z.object({
    session: p.session,
    text: ownerText.describe(`What to say. It may have ${MAX_TEXT_CHARS} characters.`),
  }),
  target: inSession,
  identity: ({ text }) => [text],
  async act({ session, text }, context) {
    const admitted = await context.submit(messageJob(context.noticed, wordOf(context, session, text)));
    await admitted.ended;
    return receiptOf(admitted);
  },
  async reply(input, context, receipt, repeated) {
    const session = context.sessions.get(input.session);
    const ticket = context.tracker.get(context.caller, session, receipt.ticket);
    noteIfUnheard(context);
    return ticketReply(context, session, ticket, { reading: {}, cached: repeated || !!receipt.repeat });
  },
});
