import { z } from 'zod';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { REPEATED_NOTE, summaryReply } from '../replies/fields.js';
import { stopSessions } from './stop-work.js';

export const sessionStop = defineChange({
  name: 'session_stop',
  summary: "Stops a session's commands and terminals, and keeps its tickets.",
  parameters: z.object({
    name: p.session,
    subtree: p.optional(p.flag, 'true or false. With true, the sessions below it are stopped too.'),
  }),
  urgent: true,
  session: (input) => input.name,
  identity: (input) => [input.subtree ?? false],

  async act(input, { services }) {
    const { sessions } = services;
    const { name } = sessions.get(input.name, 'name');
    const names = input.subtree ? sessions.subtree(name) : [name];
    return { sessions: names, ...(await stopSessions(services, names)) };
  },

  async reply(input, call, { left, ...receipt }, repeated) {
    if (repeated) call.notes.push(REPEATED_NOTE);
    if (left > 0) call.notes.push(`${left} processes could not be ended; they may belong to another user.`);
    const next = 'The tickets, directory and variables are kept. Send your next command to /shell.';
    return summaryReply(
      `Session '${input.name}' stopped`,
      { session: input.name, cached: repeated, ...receipt },
      call.notes,
      next,
    );
  },
});
