import { z } from 'zod';
import { controls, requireControl } from '../../access/scope.js';
import { counted } from '../../replies/brief.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { leftoverNotes, stopSessions } from '../../work/stopping.js';
import { requireNoTakeOver } from '../../work/terminal-access.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

export const sessionStop = defineChange({
  name: 'session_stop',
  summary: "Stops a session's commands and terminals, and keeps its tickets.",
  effect: 'manage',
  uses: ['sessions', 'tracker', 'terminals', 'places'],
  parameters: z.object({
    name: p.session,
    subtree: p.optional(p.flag, 'true or false. With true, the sessions below it are stopped too.'),
  }),
  urgent: true,
  target: ({ name }) => ({ session: name }),
  identity: (input) => [input.subtree ?? false],

  async act(input, context) {
    const { sessions } = context;
    const session = sessions.get(input.name, 'name');
    requireControl(context.caller, session);
    const tree = input.subtree ? await sessions.subtree(session.name) : [session.name];
    const names = tree.filter((name) => controls(context.caller, sessions.get(name)));
    const stopped = await stopSessions(context, names, (each) => requireNoTakeOver(context, each));
    return { sessions: names, ...stopped };
  },

  async reply(input, context, { left, failures, ...receipt }, repeated) {
    if (repeated) context.notes.push(REPEATED_NOTE);
    context.notes.push(...leftoverNotes(left, failures));
    const next = 'The tickets, directory and variables are kept. Send your next command to /shell.';
    const values = { session: input.name, cached: repeated, ...receipt };
    return summaryReply(`Session '${input.name}' stopped`, values, context.notes, next, () => ({
      status: `stopped ${counted(receipt.cancelled, 'ticket')} and ${counted(receipt.terminals, 'terminal')} in ${receipt.sessions.join(', ')}`,
    }));
  },
});
