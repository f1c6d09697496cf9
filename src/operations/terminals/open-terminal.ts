import { authorOf } from '../../access/scope.js';
import { invalidParameter } from '../../base/errors.js';
import { LOCAL } from '../../base/host-names.js';
import { shellWord } from '../../base/shell-words.js';
import { directoryOf, nearestDirectory, resolveDirectory } from '../../hosts/working-directory.js';
import type { HeldTerminal } from '../../runners/terminal/client/held-terminal.js';
import type { Program } from '../../runners/terminal/launch-plan.js';
import { DEFAULT_SIZE } from '../../runners/terminal/limits.js';
import { terminalInUse } from '../../runners/terminal/terminal-errors.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import type { Variables } from '../../runners/variables.js';
import type { RunEffect } from '../../work/job.js';
import { startProgram } from '../../work/jobs/terminal-jobs.js';
import { findTerminal, requireShared } from '../../work/terminal-access.js';
import type { Context, Powers } from '../operation.js';

export interface OpenOptions {
  session: string;
  name: string;
  program: Program;
  cols?: number | undefined;
  rows?: number | undefined;
  cwd?: string | undefined;
  env?: Variables | undefined;
  host?: string | undefined;
  /** Starts the program that it last had, however that ended. */
  again?: boolean | undefined;
}

export type Opener = Context<'sessions' | 'terminals' | 'places'> & Powers['run'];

export const USER_SHELL: Program = { cmd: null, profile: null, args: null };

/** Gives the live terminal of that name, and starts it and its session if needed. Or else a ticket that awaits approval. */
export async function openTerminal(
  context: Opener,
  options: OpenOptions,
  notes: string[],
): Promise<HeldTerminal | { ticket: number }> {
  const { session, name } = options;
  const existing = context.sessions.findOrCheck(session);
  const open = alreadyOpen(context, options, notes);
  if (open) return open;

  const earlier = findTerminal(context, existing, name)?.folder.record;
  // What a sandbox had running is not started outside it.
  const resumable =
    earlier &&
    (!earlier.ending || options.again) &&
    earlier.sandbox === authorOf(context.caller).sandbox &&
    !options.host;
  const old = resumable && isUnnamed(options.program) ? earlier : undefined;
  if (options.again && !old)
    throw invalidParameter('again', `Terminal ${name} has had no program of this key's there. Send cmd or profile.`);
  if (old && !old.ending) notes.push('The terminal had been lost, and its program was started again.');
  const place = await context.places.reach(context.caller.key, existing, old ? (old.host ?? LOCAL) : options.host);
  const home = old?.started_in ?? directoryOf(existing, place);
  const cwd = await (options.cwd
    ? resolveDirectory(place.host, directoryOf(existing, place), options.cwd)
    : nearestDirectory(place.host, home));
  if (!options.cwd && cwd !== home)
    notes.push(`The directory ${home} is gone or cannot be entered, so it started in ${cwd}.`);

  const { cols, rows } = old ?? DEFAULT_SIZE;
  const program = old ? { cmd: old.cmd, profile: old.profile, args: old.args } : options.program;
  const stored = {
    kind: 'terminal_open' as const,
    terminal: name,
    program,
    env: options.env,
    size: { cols: options.cols ?? cols, rows: options.rows ?? rows },
  };
  const { command, language } = await commandOf(context.terminals, program);
  const { live, ticket } = await startProgram(context.submit, context.terminals, {
    ...{ session, place, author: authorOf(context.caller), stored, command, cwd, language },
    clientHost: context.places.clientHost(context, session, place),
    input: context.mask(command),
    findOpen: () => alreadyOpen(context, options, notes),
  });
  return live ?? { ticket: ticket as number };
}

function alreadyOpen(
  context: Opener,
  { session, name, program, env, host }: OpenOptions,
  notes: string[],
): HeldTerminal | undefined {
  const existing = context.sessions.find(session);
  const live = existing && context.terminals.find(existing, name)?.live;
  if (!live) return undefined;
  requireShared(context.caller, live);
  const { record } = live.folder;
  const same = record.cmd === program.cmd && record.profile === program.profile && record.args === program.args;
  if ((!isUnnamed(program) && !same) || (host && host !== (record.host ?? LOCAL))) throw terminalInUse(session, name);
  notes.push('The terminal was open already, and is left as it is. /terminal/close ends it.');
  if (env) notes.push('env was not applied, since its program had started before.');
  return live;
}

/** What the policy and the owner are shown. */
async function commandOf(
  terminals: Terminals,
  { cmd, profile, args }: Program,
): Promise<Pick<RunEffect, 'command' | 'language'>> {
  if (cmd !== null) return { command: cmd, language: 'bash' };
  if (profile === null) return { command: '$SHELL', language: 'none' };
  const found = (await terminals.profiles()).get(profile);
  const words = [found.programs[0] ?? profile, ...(found.integration ? [] : found.args)].map(shellWord);
  const plainShell = args === null && found.language === 'bash' && (found.integration || profile === 'sh');
  return { command: [...words, args ?? []].flat().join(' '), language: plainShell ? 'none' : 'bash' };
}

function isUnnamed({ cmd, profile }: Program): boolean {
  return cmd === null && profile === null;
}
