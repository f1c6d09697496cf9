import { z } from 'zod';
import { controls, requireControl } from '../../access/scope.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { removeSessions } from '../../work/remove-sessions.js';
import { leftoverNotes } from '../../work/stopping.js';
import { requireNoTakeOver } from '../../work/terminal-access.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

export const sessionRemove = defineChange({
  name: 'session_remove',
  summary: "Stops a session's work and deletes it.",
  effect: 'manage',
  uses: ['changes', 'sessions', 'tracker', 'terminals', 'places', 'shells', 'ids'],
  parameters: z.object({
    name: p.session,
    subtree: p.optional(p.flag, 'true or false. With true, the sessions below it are removed too.'),
  }),
  urgent: true,
  // With `clear`, its id outlives the session, and so a repeat cannot remove the next one of that name.
  target: ({ name }) => ({ session: name, clear: true }),
  identity: (input) => [input.subtree ?? false],

  async act(input, context) {
    const { sessions, caller } = context;
    const root = sessions.get(input.name, 'name');
    requireControl(caller, root);
    const names = input.subtree ? await sessions.subtree(root.name) : [root.name];
    // Checked first too, so that a refusal does not leave half of a tree removed.
    for (const session of names.flatMap((name) => sessions.find(name) ?? []))
      if (controls(caller, session)) requireNoTakeOver(context, session);
    const removed = await removeSessions(context, names, (session) => {
      if (session.name === root.name) requireControl(caller, session);
      if (!controls(caller, session)) return false;
      requireNoTakeOver(context, session);
      return true;
    });
    if (removed.sessions.length === 0) throw sessions.missing(root.name);
    await context.changes.sweep();
    if (input.subtree) context.audit.details.sessions = removed.sessions;
    return removed;
  },

  async reply(input, context, { left, failures, ...receipt }, repeated) {
    if (repeated) context.notes.push(REPEATED_NOTE);
    context.notes.push(...leftoverNotes(left, failures));
    const next = 'Its tickets and state are gone. A command sent under this name starts a new session.';
    const values = { session: input.name, cached: repeated, ...receipt };
    return summaryReply(`Session '${input.name}' removed`, values, context.notes, next, () => ({
      status: `removed ${receipt.sessions.join(', ')}`,
    }));
  },
});
