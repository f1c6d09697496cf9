import { z } from 'zod';
import { reachPlace, requireControl, visitorOf } from '../../access/scope.js';
import { invalidParameter } from '../../base/errors.js';
import { directoryOf, resolveDirectory } from '../../hosts/working-directory.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { sessionSummary } from '../../replies/session-summary.js';
import type { SessionStore } from '../../store/sessions/session-store.js';
import { stopWork, unreachedNotes } from '../../work/stop-sessions.js';
import { host } from '../commands/host-parameters.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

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

  async act(input, call) {
    const { services } = call;
    const { sessions, commands } = services;
    // All is checked first: a refused request must not have cleared anything.
    const kept = input.clear ? undefined : sessions.findOrCheck(input.name, 'name');
    const place = input.host || input.cwd ? await reachPlace(call, kept, input.host) : undefined;
    const cwd = place && input.cwd && (await resolveDirectory(place.host, directoryOf(kept, place), input.cwd));
    return sessions.withLock(input.name, async () => {
      const existing = sessions.find(input.name);
      const relabels = [input.parent, input.role, input.summary, input.host].some((label) => label !== undefined);
      if (existing && (input.clear || relabels)) requireControl(call, existing);
      if (input.parent) checkParent(sessions, input.name, input.parent);

      const visitor = visitorOf(call, place, input.host);
      if (existing && input.clear) {
        call.notes.push(...unreachedNotes((await stopWork(services, existing)).failures));
        for (const { snapshot } of existing.states) commands.pools.forget(snapshot);
        services.ids.forget(existing.name);
        await sessions.empty(existing);
        const emptied = sessions.get(input.name, 'name');
        emptied.found(visitor);
        emptied.noteAsked(existing.record.last_asked);
      }
      const current = await sessions.findOrCreate(input.name, visitor, 'name');
      const { parent = current.record.parent, role = current.record.role, summary = current.record.summary } = input;
      current.setLabels({
        parent: parent || null,
        role: services.mask(role ?? '') || null,
        summary: services.mask(summary ?? '') || null,
        host: input.host && place ? place.host.name : current.record.host,
      });
      if (place && cwd) {
        commands.pools.forget(current.stateIn(place.id).snapshot);
        current.stateIn(place.id).moveTo(cwd);
      }
      return { created: !existing, cleared: !!existing && !!input.clear, ...(await sessionSummary(call, current)) };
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
