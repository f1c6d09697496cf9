import { setTimeout as sleep } from 'node:timers/promises';
import { whenDescriptorsAllow } from '../base/descriptors.js';
import { pace } from '../base/pace.js';
import type { ProcessInfo } from '../base/process-table.js';
import { prefixOf } from '../store/sessions/process-tags.js';
import type { Processes } from './host.js';

const KILL_AFTER_MS = 2000;
// A process that belongs to another user, or is stuck in the kernel, cannot be ended however long we try.
const GIVE_UP_AFTER_MS = 5000;
// Only a parent is told when a process ends, so the rest of a tree has to be polled.
const POLL_MS = 15;

export interface TreeSelector {
  /** Whole tags, or the prefixes of a session's. */
  tags: string[];
  /** Whole tags to pass over, because their tickets are being stopped already. */
  except?: string[];
  /** The shell that runs the command. Where there are no tags, its process group is all there is to go by. */
  worker?: number | undefined;
}

/** Sends `signal` to a command's processes, then KILL to those left after 2 s. Gives how many it found and left. */
export async function endProcessTree(
  host: Processes,
  selector: TreeSelector,
  signal: NodeJS.Signals,
): Promise<{ found: number; left: number }> {
  // Counted from the first signal, which may have to wait for descriptors.
  let began: number | undefined;
  const elapsed = () => performance.now() - (began ?? performance.now());
  const known = new Map<number, string>();
  for (;;) {
    const all = await whenDescriptorsAllow(() => host.listProcesses());
    await pace();
    const members = findTree(all, selector, known);
    if (members.length === 0 || elapsed() >= GIVE_UP_AFTER_MS) return { found: known.size, left: members.length };
    began ??= performance.now();
    const force = elapsed() >= KILL_AFTER_MS;
    for (const { pid, startedAt } of members) {
      if (force) host.signal(pid, 'SIGKILL');
      else if (!known.has(pid)) {
        host.signal(pid, signal);
        // A stopped process acts on a signal only once it runs.
        host.signal(pid, 'SIGCONT');
      }
      known.set(pid, startedAt);
    }
    const listAgainAt = force ? elapsed() + 100 : KILL_AFTER_MS;
    for (const { pid } of members) {
      while (elapsed() < listAgainAt && (await whenDescriptorsAllow(() => host.findProcess(pid)))) await sleep(POLL_MS);
    }
  }
}

/** Parents come before their children, so that no script goes on to its next line when a child dies. */
function findTree(
  all: ProcessInfo[],
  { tags, except, worker }: TreeSelector,
  known: Map<number, string>,
): ProcessInfo[] {
  const belongs = ({ pid, group, tag, startedAt }: ProcessInfo) =>
    known.get(pid) === startedAt ||
    pid === worker ||
    (tag ? (tags.includes(tag) || tags.includes(prefixOf(tag))) && !except?.includes(tag) : group === worker);
  const tagged = new Set(all.filter(belongs).map(({ pid }) => pid));
  const tree = new Set(all.filter(({ pid, parent }) => tagged.has(pid) && !tagged.has(parent)));
  const children = new Map<number, ProcessInfo[]>();
  for (const info of all) if (!children.get(info.parent)?.push(info)) children.set(info.parent, [info]);
  for (const { pid } of tree) for (const child of children.get(pid) ?? []) tree.add(child);
  return [...tree];
}
