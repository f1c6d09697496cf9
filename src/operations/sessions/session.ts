import { z } from 'zod';
import { requireControl, userOf } from '../../access/scope.js';
import { forbidden, invalidParameter, quoted } from '../../base/errors.js';
import { aboutFile } from '../../files/file-access.js';
import type { Place } from '../../hosts/place.js';
import { contains } from '../../hosts/sandbox/sandbox-rules.js';
import { directoryOf, expandDirectory, resolveDirectory } from '../../hosts/working-directory.js';
import { briefLine } from '../../replies/brief.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { sessionSummary } from '../../replies/session-summary.js';
import type { SessionStore } from '../../store/sessions/session-store.js';
import { isTooWide } from '../../work/changes/find-workspace.js';
import { stopSession, unreachedNotes } from '../../work/stopping.js';
import { requireNoTakeOver } from '../../work/terminal-access.js';
import type { Context } from '../operation.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';

export const session = defineChange({
  name: 'session',
  summary: 'Creates, updates or clears a session.',
  effect: 'manage',
  uses: ['sessions', 'tracker', 'terminals', 'places', 'shells', 'ids', 'changes', 'news'],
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
    status: p
      .line(200)
      .optional()
      .describe('How its work stands, such as blocked or tests pass, on one line of up to 200 characters.'),
    host: p.host,
    workspace: p.directory
      .optional()
      .describe('The folder whose changes are tracked, so that they can be undone; empty for none.'),
  }),
  urgent: true,
  target: ({ name, parent, host, clear }) => ({ session: name, parent, host, clear }),
  identity: (input) => [
    input.clear ?? false,
    input.cwd,
    input.parent,
    input.role,
    input.summary,
    ...(input.workspace === undefined ? [] : [input.workspace]),
    ...(input.status === undefined ? [] : [{ status: input.status }]),
  ],

  async act(input, context) {
    const { sessions, shells, mask, caller } = context;
    const root = caller.key?.subtree?.root;
    if (input.name === root && input.parent !== undefined)
      throw forbidden(`An agent cannot move ${root}, the session that it was started in`, 'Nothing was done.');
    // All is checked first: a refused request must not have cleared anything.
    const kept = input.clear ? undefined : sessions.findOrCheck(input.name, 'name');
    const place =
      input.host || input.cwd || input.workspace
        ? await context.places.reach(context.caller.key, kept, input.host)
        : undefined;
    const cwd = place && input.cwd && (await resolveDirectory(place.host, directoryOf(kept, place), input.cwd));
    const workspace =
      place && input.workspace
        ? await checkWorkspace(context, place, cwd || directoryOf(kept, place), input.workspace)
        : null;
    return sessions.withLock(input.name, async () => {
      const existing = sessions.find(input.name);
      const relabels = [input.parent, input.role, input.summary, input.status, input.host, input.workspace].some(
        (label) => label !== undefined,
      );
      if (existing && (input.clear || relabels)) requireControl(context.caller, existing);
      if (input.parent) checkParent(sessions, input.name, input.parent);

      const host = place?.host.name ?? null;
      const user = { ...userOf(caller), host, binds: input.host ? host : null };
      if (existing && input.clear) {
        requireNoTakeOver(context, existing);
        context.notes.push(...unreachedNotes((await stopSession(context, existing)).failures));
        for (const { stored } of existing.states) shells.forget(stored);
        context.ids.forget(existing.name);
        await sessions.clear(existing, user);
        await context.changes.sweep();
      }
      const current = await sessions.findOrCreate(input.name, user, 'name');
      const { parent = current.record.parent, role = current.record.role, summary = current.record.summary } = input;
      current.update({
        parent: parent || (input.name === root ? null : (root ?? null)),
        ...(input.status !== undefined && { status: mask(input.status) || undefined }),
        role: mask(role ?? '') || null,
        summary: mask(summary ?? '') || null,
        host: input.host ? host : current.record.host,
        ...(input.workspace !== undefined && { workspace }),
      });
      if (place && cwd) {
        shells.forget(current.stateIn(place.id).stored);
        current.stateIn(place.id).moveTo(cwd);
      }
      await current.sync();
      if (input.status) context.news.statusChanged(current, user.sandbox, mask(input.status));
      return { created: !existing, cleared: !!existing && !!input.clear, ...(await sessionSummary(context, current)) };
    });
  },

  async reply(input, context, receipt, repeated) {
    const { name, created, cleared, cwd, host, workspace } = receipt;
    const changes = [
      input.cwd,
      input.parent,
      input.role,
      input.summary,
      input.status,
      input.host,
      input.workspace,
    ].some((value) => value !== undefined);
    const done = created ? 'created' : cleared ? 'cleared' : changes ? 'updated' : 'exists';
    if (repeated) context.notes.push(REPEATED_NOTE);
    else if (done === 'exists' && !context.brief)
      context.notes.push('The session existed already, and keeps its tickets and state.');
    // To its own parameters, LLMASS says "created" whether or not the session was there before.
    const message = `Session '${input.name}' ${changes ? done : 'created'} successfully`;
    const values = { session: name, cached: repeated, ...receipt };
    const brief = () => ({ status: briefLine(`session ${name} ${done}`, { host, workspace }), cwd: cwd ?? undefined });
    return summaryReply(message, values, context.notes, 'Send a command to /shell with this session.', brief);
  },
});

async function checkWorkspace({ caller, places }: Context<'places'>, { host }: Place, base: string, given: string) {
  const { files, name } = host;
  const path = await aboutFile(given, () => files.realPath(expandDirectory(host, base, given)));
  const sandbox = name === null ? caller.key?.sandbox?.directory : undefined;
  const own =
    host === places.local ? (await places.guarded(null)).files.find(([each]) => contains(each, path)) : undefined;
  const problem = [
    !(await host.canEnter(path)) && 'is not a directory that can be entered',
    (isTooWide(files, path) || contains(path, await files.realPath(files.home).catch(() => files.home))) &&
      'is a home folder, or holds one',
    sandbox && !contains(sandbox, path) && "is outside this key's sandbox",
    own && `is in ${own[1]}`,
  ].find(Boolean);
  if (problem) throw invalidParameter('workspace', `${quoted(path)} ${problem}. Name a project's folder.`);
  return { path, host: name };
}

function checkParent(sessions: SessionStore, name: string, parent: string): void {
  const above = new Set([parent === name ? name : sessions.get(parent, 'parent').name]);
  for (const each of above) {
    const next = sessions.find(each)?.record.parent;
    if (next) above.add(next);
  }
  if (above.has(name)) {
    throw invalidParameter(
      'parent',
      `Session ${name} cannot be put under itself, or under a session that is below it.`,
    );
  }
}
