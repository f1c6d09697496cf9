import type { Ticket } from '../../tickets/ticket.js';
import type { Call } from '../operation.js';

/** A package manager where a command's name stands, or after `python -m`. */
const MANAGER = /(?:^|[;&|(\n]|\bsudo|\s-m) {0,8}(npm|pnpm|yarn|bun|pip|poetry|uv)3?(?![^\s;&|)])/g;

/** If a command failed with another package manager than its project's, notes the right one. */
export async function adviseOnManager({ services, notes }: Call, { outcome, input }: Ticket): Promise<void> {
  if (outcome.status !== 'done' || !outcome.exitCode || !outcome.cwd) return;
  const used = [...input.slice(0, 10_000).matchAll(MANAGER)].map(([, name]) => name as string);
  if (used.length === 0) return;
  const { managerAdvice } = await import('../../tasks/project.js');
  const advice = await managerAdvice(services.commands.host.files, outcome.cwd, used);
  if (advice) notes.push(advice);
}
