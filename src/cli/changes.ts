import { quoted, StartupError } from '../base/errors.js';
import { NOT_COVERED, plainNote, plainRefusal } from '../operations/console/owner-wording.js';
import type { ChangesReply, SelectedChanges, UndoReply } from '../operations/console/views.js';
import { spell, visible } from '../output/invisible.js';
import { counted } from '../replies/brief.js';
import { postToConsole } from './console-call.js';
import { type Flags, single } from './flags.js';
import { runningGateway } from './running-gateway.js';

const ON_CONFLICT = {
  ticket: 'Add --since to undo the later tickets too, or --skip-conflicts to undo only the other files.',
  since: 'Those changes came from outside these tickets. Add --skip-conflicts to undo only the other files.',
};

export async function changes(args: string[], flags: Flags): Promise<void> {
  const reply = await ask<SelectedChanges>('changes', selection(args, flags));
  const { total, workspace, complete, truncated } = reply;
  const found = total > 0 ? `${counted(total, 'file')} changed` : complete ? 'No files changed' : 'No known changes';
  const cut = truncated ? ['The diff is cut. Ask for a part of it with --path.'] : [];
  print(`${found}${workspace ? ` in ${workspace}` : ''}.`, reply, [...cut, NOT_COVERED]);
}

export async function undo(args: string[], flags: Flags): Promise<void> {
  const dry_run = !!flags['dry-run'];
  const reply = await ask<UndoReply>('undo', {
    ...selection(args, flags),
    dry_run,
    skip_conflicts: !!flags['skip-conflicts'],
  });
  const files = counted(reply.total, 'file');
  if (reply.total === 0) print('There is nothing to undo.', reply, []);
  else if (dry_run) print(`It would change ${files}. No file was touched.`, reply, []);
  else {
    const back = reply.ticket === null ? [] : [`To take this back: shellgate undo ${args[0]} ${reply.ticket}`];
    print(`Put back ${files}.`, reply, back);
  }
}

function selection([session, number]: string[], flags: Flags): object {
  if (number !== undefined && !/^0*[1-9]\d*$/.test(number))
    throw new StartupError(`TICKET is ${oneLine(quoted(number))}. It must be the ticket's number.`);
  if (flags.since && number === undefined) throw new StartupError('--since needs a TICKET to start from.');
  return { session, [flags.since ? 'since' : 'ticket']: number, path: single(flags, 'path'), max: 0 };
}

async function ask<Reply>(operation: 'changes' | 'undo', values: object): Promise<Reply> {
  const gateway = await runningGateway();
  const lost = () => {
    const unknown =
      operation === 'undo' ? ' Once it is back, `shellgate changes` shows whether the undo was done.' : '';
    throw new StartupError(`The connection to the gateway was lost.${unknown}`);
  };
  // The model's own route would use up a message that waits for the model, which the console's does not.
  const response = await postToConsole(gateway, operation, values).catch(lost);
  const reply: unknown = await response.json().catch(lost);
  if (response.ok) return reply as Reply;
  const { code, message, hint } = (reply as { error: Record<'code' | 'message' | 'hint', string> }).error;
  const advice = ON_CONFLICT['since' in values ? 'since' : 'ticket'];
  throw new StartupError(oneLine(plainRefusal(code, message, advice) ?? `${message.replace(/\.$/, '')}. ${hint}`));
}

function print(heading: string, { changes: files, total, diff, note }: ChangesReply, closing: string[]): void {
  const listed = files.map(({ kind, path }) => `  ${kind.padEnd(9)}${path}`);
  const more = total > files.length ? [`  and ${total - files.length} more`] : [];
  const parts = [
    [heading, ...listed, ...more].map(oneLine).join('\n'),
    // A tab is a control character too, and spelled out it would make indented code unreadable.
    visible((diff ?? '').replace(/\n$/, '').replaceAll('\t', '→   ')),
    [plainNote(note), ...closing].filter(Boolean).map(oneLine).join('\n'),
  ];
  console.log(parts.filter(Boolean).join('\n\n'));
}

/** A line break in a file's name must not start a line that could pass for ours. */
function oneLine(text: string): string {
  return visible(text).replaceAll('\n', spell);
}
