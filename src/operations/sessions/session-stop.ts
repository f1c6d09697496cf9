import { z } from 'zod';
import { controls, requireControl } from '../../access/scope.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { stopSessions, unreachedNotes } from '../../work/stop-sessions.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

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

  async act(input, call) {
    const { sessions } = call.services;
    const session = sessions.get(input.name, 'name');
    requireControl(call, session);
    const tree = input.subtree ? sessions.subtree(session.name) : [session.name];
    const names = tree.filter((name) => controls(call, sessions.get(name)));
    return { sessions: names, ...(await stopSessions(call.services, names)) };
  },

  async reply(input, call, { left, failures, ...receipt }, repeated) {
    if (repeated) call.notes.push(REPEATED_NOTE);
    if (left > 0) call.notes.push(`${left} processes could not be ended; they may belong to another user.`);
    call.notes.push(...unreachedNotes(failures));
    const next = 'The tickets, directory and variables are kept. Send your next command to /shell.';
    return summaryReply(
      `Session '${input.name}' stopped`,
      { session: input.name, cached: repeated, ...receipt },
      call.notes,
      next,
    );
  },
});
