import { authorOf } from '../access/scope.js';
import { LOCAL } from '../base/host-names.js';
import type { Ticket } from '../store/tickets/ticket.js';
import type { TicketContext } from './reply-context.js';

/** A package manager where a command's name stands, or after `python -m`. */
const MANAGER = /(?:^|[;&|(\n]|\bsudo|\s-m) {0,8}(npm|pnpm|yarn|bun|pip|poetry|uv)3?(?![^\s;&|)])/g;

/** If a command failed with another package manager than its project's, notes the right one. */
export async function adviseOnManager(
  context: TicketContext,
  { outcome, input, host, sandbox }: Ticket,
): Promise<void> {
  if (outcome.status !== 'done' || !outcome.exitCode || !outcome.cwd) return;
  // It reads files, and a sandbox could have named any directory.
  if (context.caller.key?.role === 'viewer' || sandbox !== authorOf(context.caller).sandbox) return;
  const used = [...input.slice(0, 10_000).matchAll(MANAGER)].map(([, name]) => name as string);
  if (used.length === 0) return;
  const { managerAdvice } = await import('../tasks/project.js');
  const { cwd } = outcome;
  const advice = await context.places
    .resolve(context.caller.key, undefined, host ?? LOCAL)
    .then((place) => managerAdvice(place.host.files, cwd, used))
    // The ticket is there to be read, also when its host is not.
    .catch(() => undefined);
  if (advice) context.notes.push(advice);
}
