import * as z from 'zod';
import { parseJson } from '../../base/files.js';
import { awaitTicket } from '../../replies/await-ticket.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { hasEnded } from '../../store/tickets/ticket.js';
import { questionJob } from '../../work/jobs/owner-jobs.js';
import { waitOf } from '../commands/shell.js';
import { defineChange, inSession, receiptOf } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_TICKETS } from '../services.js';
import { MAX_TEXT_CHARS, noteIfUnheard, ownerText, wordOf } from './owner-word.js';

const MAX_CHOICES = 10;

/** A list, that list as JSON, or text. Commas separate only where no `|` or line break does. */
function toChoices(value: unknown): unknown {
  const list = typeof value === 'string' && value.length < 10_000 ? splitChoices(value) : value;
  return Array.isArray(list)
    ? [...new Set(list.map((each) => (typeof each === 'string' ? each.trim() : each)))].filter((each) => each !== '')
    : list;
}

function splitChoices(text: string): unknown[] {
  const json = parseJson(text);
  return Array.isArray(json) ? json : text.split(/[|\n]/.test(text) ? /[|\n]/ : ',');
}

export const ask = defineChange({
  name: 'ask',
  summary: "Asks the machine's owner. The ticket's output is their answer.",
  effect: 'tell',
  uses: [...FOR_TICKETS, 'approvals'],
  harmless: true,
  repeatWindow: true,
  receiptIsTicket: true,
  parameters: z.object({
    session: p.session,
    question: ownerText.describe(`What to ask. It may have ${MAX_TEXT_CHARS} characters.`),
    choices: p.optional(
      z.preprocess(toChoices, z.array(p.line(200)).max(MAX_CHOICES)),
      `Answers to offer as buttons. Send up to ${MAX_CHOICES} of 200 characters, as a list or separated by |. The owner may write another.`,
    ),
    wait: p.optional(p.seconds(86_400), 'Seconds to wait for the answer. It is from 0 to 86400.'),
  }),
  target: inSession,
  identity: ({ question, choices = [] }) => [question, choices],
  async act({ session, question, choices = [] }, context) {
    const { approvals, caller, mask } = context;
    const job = questionJob(
      approvals,
      caller,
      wordOf(context, session, question),
      choices.map((choice) => mask(choice)),
    );
    return receiptOf(await context.submit(job));
  },
  async reply(input, context, receipt, repeated) {
    const session = context.sessions.get(input.session);
    const seconds = waitOf(input, context);
    const { ticket } = await awaitTicket(context, session, receipt.ticket, { seconds });
    if (!hasEnded(ticket.outcome)) noteIfUnheard(context);
    return ticketReply(context, session, ticket, {
      reading: {},
      cached: repeated || !!receipt.repeat,
      accepted: seconds === 0,
    });
  },
});
