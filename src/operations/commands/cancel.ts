import { z } from 'zod';
import { endProcessTree } from '../../hosts/process-tree.js';
import { ticketReply } from '../../replies/ticket-reply.js';
import { getTicket, viewTicket } from '../../replies/ticket-view.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT', 'SIGKILL', 'SIGUSR1', 'SIGUSR2'] as const;
// Only these numbers are the same on every system.
const NUMBERED: Record<string, string> = { 1: 'HUP', 2: 'INT', 3: 'QUIT', 9: 'KILL', 15: 'TERM' };

const signal = z.preprocess(
  (value) => `SIG${NUMBERED[String(value)] ?? String(value).toUpperCase().replace(/^SIG/, '')}`,
  z.enum(SIGNALS),
);

export const cancel = defineChange({
  name: 'cancel',
  summary: 'Stops a command and all that it started.',
  parameters: z.object({
    session: p.session,
    ticket: p.ticket,
    signal: p.optional(signal, 'The first signal: TERM, INT, HUP, QUIT, KILL, USR1 or USR2. KILL follows after 2 s.'),
  }),
  urgent: true,
  session: (input) => input.session,
  identity: (input) => [input.ticket, input.signal ?? 'SIGTERM'],

  async act(input, call): Promise<{ notes: string[] }> {
    const { sessions, commands, places } = call.services;
    const session = sessions.get(input.session);
    const { host } = getTicket(call, session, input.ticket);
    const run = commands.runs.find(session, input.ticket);
    const unreached = run?.unreachable;
    await run?.stop('cancelled', input.signal);
    if (run?.held) return { notes: [] };
    if (unreached) return { notes: [`${unreached}. Its processes are ended as soon as the host is reached.`] };
    // A command that had ended may have left a server running.
    const { found, left } = await endProcessTree(
      await places.named(host),
      { tagPrefix: session.tagOf(input.ticket) },
      input.signal ?? 'SIGTERM',
    );
    const notes = run
      ? []
      : [`The command had already ended. Processes that it left running: ${found}${found ? ', now stopped' : ''}.`];
    if (left > 0) notes.push(`${left} of its processes could not be ended; they may belong to another user.`);
    return { notes };
  },

  async reply(input, call, receipt, repeated) {
    const session = call.services.sessions.get(input.session);
    call.notes.push(...receipt.notes, ...(repeated ? ['This id was used before, so nothing was done now.'] : []));
    return ticketReply(call, await viewTicket(call, session, getTicket(call, session, input.ticket), {}), {
      reading: {},
    });
  },
});
