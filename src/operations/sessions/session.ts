import { z } from 'zod';
import { resolveDirectory } from '../../commands/working-directory.js';
import { invalidParameter } from '../../errors.js';
import type { SessionStore } from '../../sessions/session-store.js';
import { host } from '../commands/local-only.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { REPEATED_NOTE, summaryReply } from '../replies/fields.js';
import { sessionSummary } from './session-summary.js';
import { stopWork } from './stop-work.js';

export const session = defineChange({
  name: 'session',
  summary: 'Creates, updates or clears a session.',
  parameters: z.object({
    name: p.session,
    clear: p.optional(
      p.flag,
      'true or false. With true, its work is stopped and its tickets and state are deleted first.',
    ),
    cwd: p.optional(p.directory, 'The directory in which its next command starts.'),
    parent: z
      .union([z.literal(''), p.name])
      .optional()
      .describe('The name of the session that it belongs under; empty for none.'),
    role: p.line(128).optional().describe('A label on one line, up to 128 characters.'),
    summary: p.word(2000).optional().describe('What it is working on, up to 2000 characters.'),
    host,
  }),
  urgent: true,
  session: (input) => input.name,
  identity: (input) => [input.clear ?? false, input.cwd, input.parent, input.role, input.summary],
  clears: (input) => input.clear ?? false,

  act(input, { services }) {
    const { sessions, commands } = services;
    return sessions.inTurn(input.name, async () => {
      // All is checked first: a refused request must not have cleared anything.
      const existing = sessions.find(input.name);
      const base = commands.directoryOf(input.clear ? undefined : existing);
      const cwd = input.cwd && resolveDirectory(commands.host, base, input.cwd);
      if (input.parent) checkParent(sessions, input.name, input.parent);

      if (existing && input.clear) {
        await stopWork(services, existing);
        if (existing.snapshot) commands.pool.forget(existing.snapshot);
        services.ids.forget(existing.name);
        await sessions.empty(existing);
      }
      const current = await sessions.findOrCreate(input.name, 'name');
      const { parent = current.record.parent, role = current.record.role, summary = current.record.summary } = input;
      current.setLabels({
        parent: parent || null,
        role: services.mask(role ?? '') || null,
        summary: services.mask(summary ?? '') || null,
      });
      if (cwd) {
        if (current.snapshot) commands.pool.forget(current.snapshot);
        current.moveTo(cwd);
      }
      return { created: !existing, cleared: !!existing && !!input.clear, ...(await sessionSummary(services, current)) };
    });
  },

  async reply(input, call, receipt, repeated) {
    if (repeated) call.notes.push(REPEATED_NOTE);
    else if (!receipt.created && !receipt.cleared)
      call.notes.push('The session existed already, and keeps its tickets and state.');
    // LLMASS says this whether or not the session was there before.
    const message = `Session '${input.name}' created successfully`;
    return summaryReply(
      message,
      { session: receipt.name, cached: repeated, ...receipt },
      call.notes,
      'Send a command to /shell with this session.',
    );
  },
});

function checkParent(sessions: SessionStore, name: string, parent: string): void {
  if (parent !== name) sessions.get(parent, 'parent');
  if (sessions.subtree(name).includes(parent)) {
    throw invalidParameter(
      'parent',
      `Session ${name} cannot be put under itself, or under a session that is below it.`,
    );
  }
}
