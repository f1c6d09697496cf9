import { z } from 'zod';
import { hasExpired } from '../../access/key-files.js';
import { forbidden, GatewayError, invalidParameter, quoted } from '../../base/errors.js';
import { LOCAL } from '../../base/host-names.js';
import { shellWord } from '../../base/shell-words.js';
import { applyUndo, foldersLeft } from '../../checkpoints/apply-undo.js';
import { Contents } from '../../checkpoints/contents.js';
import { type Planning, planUndo, type Step } from '../../checkpoints/plan-undo.js';
import { showChanges } from '../../checkpoints/show-changes.js';
import { lockFile } from '../../files/change-file.js';
import { contains } from '../../hosts/sandbox/sandbox-rules.js';
import { counted } from '../../replies/brief.js';
import { receiptReply } from '../../replies/fields.js';
import { changedLine } from '../../replies/ticket-changes.js';
import { type FileVersion, nameIn } from '../../store/tickets/change-records.js';
import { modelOf } from '../../work/addressee.js';
import { changeStatus, submitChange } from '../files/submit-change.js';
import { atTicket, type Context, defineChange } from '../operation.js';
import * as p from '../parameters.js';
import {
  describeUntracked,
  listed,
  named,
  noCheckpoint,
  type Selection,
  selectChanges,
  selecting,
} from './select-changes.js';

const MAX_NAMED = 20;

export const undo = defineChange({
  name: 'undo',
  summary: "Takes back a ticket's changes to files, and keeps later ones.",
  effect: 'write',
  uses: ['sessions', 'tracker', 'changes', 'places', 'keys', 'news'],
  parameters: z.object({
    ...selecting,
    dry_run: p.optional(p.flag, 'With true, only the diff is given. It is true or false.'),
    skip_conflicts: p.optional(
      p.flag,
      'With true, files with later changes in the way stay as they are. It is true or false.',
    ),
  }),
  target: atTicket,
  identity: (input) => [input.ticket, input.since, input.path, input.dry_run ?? false, input.skip_conflicts ?? false],

  async act(input, context) {
    const { session, ticket, since, path, dry_run = false, skip_conflicts = false } = input;
    if (!ticket && !since)
      throw invalidParameter(
        'ticket',
        'Send the ticket to undo, or since for it and all after it. /changes shows what that is.',
      );
    const selection = await selectChanges(context, input);
    const { history, workspace, notes } = selection;
    checkSelection(selection, !!ticket);
    if (history.size === 0) return { ticket: null, dry_run, changes: [], total: 0, notes, diff: '' };

    const place = await placeOf(context, selection);
    const { checkpoints } = await context.changes.steps();
    const excluded = await checkpoints.excludedOn(place.host);
    const own = [...history.keys()].find((each) => excluded.some((path) => contains(path, each)));
    if (own)
      throw forbidden(
        `${quoted(own)} is now one of the gateway's own files, which are never restored`,
        'Nothing was changed. Undo other files with path.',
      );
    const planning = { checkpoints, files: place.host.files, pins: new Set<FileVersion>() };
    let steps: Step[] = [];
    const stage = async () => {
      const unlocks: (() => void)[] = [];
      const unlock = async () => {
        for (const release of unlocks) release();
      };
      try {
        for (const each of [...history.keys()].sort()) unlocks.push(await lockFile(planning.files, each));
        steps = await plan(planning, selection, skip_conflicts);
        const contents = await Contents.of(checkpoints, [
          ...steps.map(({ after }) => after),
          ...steps.map(({ before }) => before),
        ]);
        const commit = async (signal: AbortSignal) => ({
          notes,
          failure: await applyUndo(planning.files, steps, contents, signal).finally(unlock),
        });
        return { changes: steps.length > 0, commit, discard: unlock };
      } catch (error) {
        await unlock();
        throw error;
      }
    };
    const summary = () => ({ dry_run, changes: listed(named(steps, workspace)), total: steps.length, notes });
    try {
      if (dry_run) {
        steps = await plan(planning, selection, skip_conflicts);
        const { diff, truncated } = await showChanges(
          checkpoints,
          named(steps, workspace),
          context.mask,
          input.max ?? context.settings.MAX_REPLY_CHARS,
        );
        if (truncated) notes.push('The diff is cut.');
        return { ticket: null, ...summary(), diff };
      }
      const { ticket: made, failure } = await submitChange(context, {
        ...{
          session,
          place,
          stage,
          path: workspace ?? ([...history.keys()][0] as string),
          paths: [...history.keys()],
          written: [],
        },
        input: `/undo ${ticket ? `ticket ${ticket}` : `since ${since}`}${path ? ` ${shellWord(path)}` : ''}`,
        planned: () =>
          steps.map(({ info, made, ...change }) => ({ ...change, ...(made && !change.before && { made }) })),
        describe: ({ failure }) =>
          `${failure ? `It stopped part-way: ${failure.message}.` : `Put back ${counted(steps.length, 'file')}.`}\n`,
      });
      if (failure) throw failure;
      const left = path ? [] : await foldersLeft(planning.files, steps);
      if (left.length > 0) notes.push(`Other files are still in these new folders: ${namesOf(left, workspace)}.`);
      if (made && context.inPerson) tellModel(context, session, made, steps.length);
      return { ticket: made, ...summary(), diff: '' };
    } catch (error) {
      return noCheckpoint(error);
    } finally {
      checkpoints.pruner.pinned.delete(planning.pins);
    }
  },

  async reply(input, context, { diff, ...receipt }, repeated) {
    const { ticket, total, dry_run, changes } = receipt;
    const files = counted(total, 'file');
    const status =
      total === 0
        ? 'nothing to undo'
        : dry_run
          ? `dry run, would change ${files}`
          : changeStatus(ticket, `put back ${files}`);
    const changed = dry_run ? undefined : changedLine({ files: changes, total });
    const next = dry_run
      ? 'To do it, send it again without dry_run, and with a new id.'
      : '/undo with its own ticket takes an undo back.';
    const values = { session: input.session, ...receipt, changed, cached: repeated };
    return receiptReply(
      status,
      values,
      context.notes,
      next,
      () => ({ status, changed, payload: diff }),
      dry_run ? { diff } : {},
    );
  },
});

/** A model would otherwise go on from files that are no longer as it left them. */
function tellModel(
  { sessions, news, notes }: Context<'sessions' | 'news'>,
  name: string,
  ticket: number,
  count: number,
): void {
  try {
    const session = sessions.get(name);
    // It names no file, since a model chooses those names, and this speaks for the owner.
    session.messages.add(
      `I undid changes to ${counted(count, 'file')}, as ticket ${ticket}. /changes with that ticket shows how they are now.`,
      ticket,
      modelOf(session, ticket),
    );
    news.ownerWrote(session);
  } catch {
    notes.push('The model could not be told of it.');
  }
}

/** Taking back only part of what was asked for could leave the files in a state that never was. */
function checkSelection({ gaps, untracked, tickets, notes }: Selection, isOneTicket: boolean): void {
  if (gaps.length > 0)
    throw new GatewayError(
      'no_checkpoint',
      `It cannot be undone: ${gaps[0]}`,
      'Nothing was changed. Stop what still runs, or undo other tickets one at a time.',
    );
  if (untracked.length === 0) return;
  if (isOneTicket || tickets.length === 0)
    throw new GatewayError(
      'no_checkpoint',
      'There is no checkpoint to go back to',
      `Nothing was changed. ${describeUntracked(untracked)}`,
    );
  notes.push(describeUntracked(untracked));
}

function namesOf(paths: string[], workspace: string | undefined): string {
  const named = paths.slice(0, MAX_NAMED).map((path) => quoted(nameIn(workspace, path)));
  return `${named.join(', ')}${paths.length > named.length ? ` and ${paths.length - named.length} more` : ''}`;
}

async function plan(planning: Planning, { history, workspace, notes }: Selection, skips: boolean): Promise<Step[]> {
  const { steps, conflicts, unkept, movedIn } = await planUndo(planning, history);
  const names = (paths: string[]) => namesOf(paths, workspace);
  if (unkept.length > 0) notes.push(`Left as they are, since their content was not kept: ${names(unkept)}.`);
  if (movedIn.length > 0)
    notes.push(`Left where they are, since they were moved there from an ignored or outside path: ${names(movedIn)}.`);
  if (conflicts.length === 0) return steps;
  if (skips) {
    notes.push(`Left as they are, since later changes are in the way: ${names(conflicts)}.`);
    const skipped = new Set(conflicts);
    return steps.filter(({ path }) => !skipped.has(path));
  }
  throw new GatewayError(
    'undo_conflict',
    `Later changes are in the way, in ${names(conflicts)}`,
    'Nothing was changed. skip_conflicts=true undoes the other files. If later tickets made those changes, since undoes them too.',
  );
}

/** Where the tickets ran. A folder that a sandbox can write is written from inside it, so that no link there leads out. */
async function placeOf({ places, keys, caller }: Context<'places' | 'keys'>, { tickets, history }: Selection) {
  const hosts = new Set(tickets.map(({ host }) => host));
  if (hosts.size > 1)
    throw invalidParameter(
      'since',
      'Those tickets ran on several hosts. Nothing was changed. Undo them one at a time.',
    );
  const [host = null] = hosts;
  if (host !== null || caller.key?.sandbox) return places.reach(caller.key, undefined, host ?? LOCAL);
  const paths = [...history.keys()];
  const holdsAll = (folder: string) => paths.every((path) => contains(folder, path));
  if (tickets.some(({ changes }) => changes?.sandbox && !holdsAll(changes.sandbox)))
    throw forbidden(
      "Some of those paths are outside the folder of the sandbox that wrote them, and so not this machine's",
      'Nothing was changed. Undo one ticket, or one path, in that folder.',
    );
  const confined = keys.all().find((key) => key.sandbox && !hasExpired(key) && holdsAll(key.sandbox.directory));
  return places.reach(confined ?? caller.key, undefined, LOCAL);
}
