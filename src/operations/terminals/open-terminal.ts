import { LOCAL } from '../../access/patterns.js';
import { authorOf, reachPlace } from '../../access/scope.js';
import { checkKey } from '../../app/authorize.js';
import { GatewayError } from '../../base/errors.js';
import { shellWord } from '../../base/shell-words.js';
import { directoryOf, nearestDirectory, resolveDirectory } from '../../hosts/working-directory.js';
import type { Admission } from '../../runners/shell/shell-runner.js';
import type { Program } from '../../runners/terminal/launch-plan.js';
import { DEFAULT_SIZE } from '../../runners/terminal/limits.js';
import type { LiveTerminal } from '../../runners/terminal/live-terminal.js';
import type { WorkOf } from '../../work/job.js';
import { admissionOf, govern, hold, type Proposal } from '../../work/judge.js';
import type { Call } from '../operation.js';
import { findTerminal, requireShared } from './find-terminal.js';

export interface OpenOptions {
  session: string;
  name: string;
  program: Program;
  cols?: number | undefined;
  rows?: number | undefined;
  cwd?: string | undefined;
  host?: string | undefined;
}

export const USER_SHELL: Program = { cmd: null, profile: null, args: null };

/** Gives the live terminal of that name, and starts it and its session if needed. Or else a ticket that awaits approval. */
export async function openTerminal(
  call: Call,
  options: OpenOptions,
  notes: string[],
): Promise<LiveTerminal | { ticket: number }> {
  const { session, name } = options;
  const existing = call.services.sessions.findOrCheck(session);
  const open = alreadyOpen(call, options, notes);
  if (open) return open;

  const earlier = findTerminal(call, existing, name)?.folder.record;
  // What a sandbox had running is not started outside it.
  const resumable = earlier && !earlier.ending && earlier.sandbox === authorOf(call).sandbox && !options.host;
  const lost = resumable && isUnnamed(options.program) ? earlier : undefined;
  if (lost) notes.push('The terminal had been lost, and its program was started again.');
  const place = await reachPlace(call, existing, lost ? (lost.host ?? LOCAL) : options.host);
  const home = lost?.started_in ?? directoryOf(existing, place);
  const cwd = await (options.cwd
    ? resolveDirectory(place.host, directoryOf(existing, place), options.cwd)
    : nearestDirectory(place.host, home));
  if (!options.cwd && cwd !== home)
    notes.push(`The directory ${home} is gone or cannot be entered, so it started in ${cwd}.`);

  const { cols, rows } = lost ?? DEFAULT_SIZE;
  const program = lost ? { cmd: lost.cmd, profile: lost.profile, args: lost.args } : options.program;
  const work = {
    kind: 'terminal_open' as const,
    terminal: name,
    program,
    size: { cols: options.cols ?? cols, rows: options.rows ?? rows },
  };
  const proposal = { session, place, cwd, ...(await commandOf(call, program)) };
  const decision = await govern(call, proposal);
  const admission = admissionOf(call, proposal, { fingerprint: null, named: options.host, commit: async () => {} });
  if (decision.decision === 'ask') return hold(call, proposal, decision, admission, work, { terminal: name });
  return call.services.sessions.withLock(
    session,
    async () => alreadyOpen(call, options, notes) ?? start(call, proposal, admission, work),
  );
}

export function resumeOpen(
  call: Call,
  proposal: Proposal,
  admission: Admission,
  work: WorkOf<'terminal_open'>,
): Promise<string> {
  const { sessions, terminals } = call.services;
  return sessions.withLock(proposal.session, async () => {
    const { session, ticket = 0, state } = admission.reserved ?? {};
    if (!session || !sessions.isCurrent(session)) throw sessions.missing(proposal.session);
    if (terminals.find(session, work.terminal)?.live) throw inUse(proposal.session, work.terminal);
    admission.announce(ticket);
    await admission.beforeStart(ticket);
    await start(call, proposal, admission, work, state?.path);
    return `It was approved, and terminal ${work.terminal} was opened. /terminal/screen shows it.`;
  });
}

/** Call it in the session's turn. */
async function start(
  call: Call,
  { place, cwd }: Proposal,
  admission: Admission,
  work: WorkOf<'terminal_open'>,
  statePath?: string,
): Promise<LiveTerminal> {
  const { sessions, terminals } = call.services;
  checkKey(call);
  const session = await sessions.findOrCreate(admission.session, admission.visitor);
  const { terminal: name, program, size } = work;
  statePath ??= session.stateIn(place.id).path;
  return terminals.open({ session, name, program, size, cwd, statePath, host: place.host, author: admission.author });
}

function alreadyOpen(
  call: Call,
  { session, name, program, host }: OpenOptions,
  notes: string[],
): LiveTerminal | undefined {
  const existing = call.services.sessions.find(session);
  const live = existing && call.services.terminals.find(existing, name)?.live;
  if (!live) return undefined;
  requireShared(call, live);
  const { record } = live.folder;
  const same = record.cmd === program.cmd && record.profile === program.profile && record.args === program.args;
  if ((!isUnnamed(program) && !same) || (host && host !== (record.host ?? LOCAL))) throw inUse(session, name);
  notes.push('The terminal was open already, and is left as it is. /terminal/close ends it.');
  return live;
}

/** What the policy and the owner are shown. */
async function commandOf(
  { services }: Call,
  { cmd, profile, args }: Program,
): Promise<Pick<Proposal, 'command' | 'kind'>> {
  if (cmd !== null) return { command: cmd };
  if (profile === null) return { command: '$SHELL', kind: 'shell' };
  const found = (await services.terminals.profiles()).get(profile);
  const words = [found.programs[0] ?? profile, ...(found.integration ? [] : found.args)].map(shellWord);
  const plainShell = args === null && (found.integration || profile === 'sh');
  return { command: [...words, args ?? []].flat().join(' '), kind: plainShell ? 'shell' : undefined };
}

function isUnnamed({ cmd, profile }: Program): boolean {
  return cmd === null && profile === null;
}

function inUse(session: string, name: string): GatewayError {
  return new GatewayError(
    'terminal_in_use',
    `Terminal ${name} of session ${session} is open already, with another program`,
    'Nothing was started. Choose another name with terminal=, or end this one with /terminal/close first.',
  );
}
