import { resolve } from 'node:path';
import { GatewayError, invalidParameter, quoted } from '../../base/errors.js';
import { pace } from '../../base/pace.js';
import { byPath } from '../../checkpoints/plan-undo.js';
import { CheckpointError } from '../../checkpoints/run-script.js';
import { contains } from '../../hosts/sandbox/sandbox-rules.js';
import { changesNotes } from '../../replies/ticket-changes.js';
import { type FileChange, kindOf, nameIn } from '../../store/tickets/change-records.js';
import { hasEnded, type Ticket } from '../../store/tickets/ticket.js';
import type { Context } from '../operation.js';
import * as p from '../parameters.js';

const MAX_NOTES = 5;
const MAX_CHANGES = 500_000;
export const MAX_LISTED = 1000;

export const selecting = {
  session: p.session,
  ticket: p.optional(p.ticket, 'The ticket.'),
  since: p.optional(p.ticket, 'In place of ticket: that ticket and all after it.'),
  path: p.optional(p.word(4096), 'Only this file or folder, from the workspace.'),
  max: p.optional(p.count(), 'The most characters of the diff; 0 is 4,000,000.'),
};

export interface Selecting {
  session: string;
  ticket?: number | undefined;
  since?: number | undefined;
  path?: string | undefined;
}

export interface Selection {
  /** Those that changed something. */
  tickets: Ticket[];
  /** For each file, its changes, the oldest first. */
  history: Map<string, FileChange[]>;
  workspace: string | undefined;
  /** Why tickets in the selection are missing from it: still running, pruned, or with a checkpoint that failed. */
  gaps: string[];
  /** Commands that ran with no workspace. */
  untracked: number[];
  uncertain: boolean;
  notes: string[];
}

export async function selectChanges(
  context: Context<'sessions' | 'tracker' | 'changes'>,
  input: Selecting,
): Promise<Selection> {
  const { sessions, tracker, caller } = context;
  if (input.ticket && input.since) throw invalidParameter('since', 'Send either ticket or since.');
  const session = sessions.get(input.session);
  await context.changes.settle();
  const first = input.ticket ?? input.since;
  if (first) tracker.get(caller, session, first);
  const numbers = input.ticket
    ? [input.ticket]
    : await session.tickets.numbers.select(first ?? 1, Number.MAX_SAFE_INTEGER);

  const selection: Selection = {
    tickets: [],
    history: new Map(),
    workspace: undefined,
    gaps: [],
    untracked: [],
    uncertain: false,
    notes: [],
  };
  const all: FileChange[] = [];
  const ticketsByNote = new Map<string, number[]>();
  const note = (text: string, number: number) =>
    ticketsByNote.get(text)?.push(number) ?? ticketsByNote.set(text, [number]);
  for (const number of numbers) {
    await pace();
    const ticket = tracker.find(caller, session, number);
    if (!ticket || ticket.toOwner || (hasEnded(ticket.outcome) && ticket.outcome.remark === 'not_started')) continue;
    const { tracked, changes, outcome, workspace } = ticket;
    if (!tracked && outcome.status !== 'awaiting_approval') selection.untracked.push(number);
    if (!tracked || tracked === 'read_only') continue;
    selection.workspace = workspace ?? selection.workspace;
    const end = tracked === 'scan' && hasEnded(outcome) && outcome.cwd !== ticket.cwd && outcome.cwd;
    if (end && workspace && !contains(workspace, end))
      note(`It went to ${quoted(end)}, and only changes in ${quoted(workspace)} are known.`, number);
    if (!hasEnded(outcome)) selection.gaps.push(`ticket ${number} is still running`);
    else if (!changes || changes.failed)
      selection.gaps.push(`ticket ${number} has no checkpoint, because ${changes?.problem ?? 'none was stored'}`);
    else if (changes.pruned && changes.total > 0)
      selection.gaps.push(`the checkpoint of ticket ${number} was removed, to stay within CHECKPOINT_BYTES`);
    else if (changes.total > 0) {
      if (all.length + changes.total > MAX_CHANGES)
        throw invalidParameter('since', `That is over ${MAX_CHANGES} changes. Choose a later ticket.`);
      for (const change of await session.tickets.changesOf(number).changes()) all.push(change);
      selection.tickets.push(ticket);
      selection.uncertain ||= !!changes.uncertain;
      for (const text of changesNotes(ticket)) note(text, number);
    }
  }
  selection.notes = [...ticketsByNote].slice(0, MAX_NOTES).map(([text, each]) => `${ticketsNamed(each)}: ${text}`);
  const base = selection.workspace ?? selection.tickets.at(-1)?.cwd ?? '/';
  selection.history = byPath(all, input.path && resolve(base, input.path));
  return selection;
}

export function named<Change extends FileChange>(changes: Change[], workspace: string | undefined) {
  return changes.map((change) => ({ ...change, name: nameIn(workspace, change.path) }));
}

export function listed(changes: (FileChange & { name: string })[]) {
  return changes.slice(0, MAX_LISTED).map((change) => ({ path: change.name, kind: kindOf(change) }));
}

function ticketsNamed([first, ...others]: number[]): string {
  return others.length > 0 ? `Ticket ${first} and ${others.length} more` : `Ticket ${first}`;
}

export function describeUntracked(numbers: number[]): string {
  return `${ticketsNamed(numbers)} ran with no workspace, so what changed is not known. /session with workspace=DIR tracks later ones.`;
}

/** For `catch`: a store that cannot be read is no fault of the gateway's. */
export function noCheckpoint(error: unknown): never {
  if (!(error instanceof CheckpointError)) throw error;
  throw new GatewayError(
    'no_checkpoint',
    `The checkpoint cannot be used, because ${error.message}`,
    'Nothing was changed.',
  );
}
