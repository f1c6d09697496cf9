import { constants, existsSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { systemCode } from '../../base/errors.js';
import { withFile } from '../../base/files.js';
import { readProc, statFields } from '../../base/process-table.js';
import { type InputWait, isParked, KNOWS_CALLS, readInputWait } from './blocked-call.js';
import type { Activity, TtyModes } from './pty.js';
import { tmuxServerOf } from './tmux-server.js';
import { readModes } from './tty-calls.js';

// A tree that is larger than this is a build or a server, and too costly to look through at each key.
const MAX_THREADS = 400;
const DEV_TTY = 5 << 8;
const CAN_SEE = KNOWS_CALLS && existsSync(`/proc/self/task/${process.pid}/children`);

interface Member {
  pid: number;
  state: string;
  /** The device number of its controlling terminal, or 0. */
  tty: number;
  inForeground: boolean;
  threads: string[];
}

/** Asks the kernel whether a process under `leader`, in its terminal's foreground, is blocked on that terminal. */
export function foregroundActivity(leader: number, modes: TtyModes, nested: boolean): Activity {
  if (!CAN_SEE) return { kind: 'unknown' };
  const tree = readTree(leader);
  const own = tree[0]?.tty ?? 0;
  const outer = activityOn(own, tree, modes);
  const server = outer.kind === 'busy' && !modes.canonical ? findTmux(tree, own) : undefined;
  if (server) return tmuxActivity(server, modes);
  // A program that passes a terminal through puts its own into raw mode, and always listens to it.
  const passesThrough = nested && outer.kind !== 'busy' && !modes.canonical;
  const front = tree.find(({ tty, inForeground }) => tty === own && inForeground);
  const below = passesThrough && front && tree.some(({ tty }) => tty !== own) ? readTree(front.pid) : [];
  const inner = below.findLast(({ tty }) => tty !== own && tty !== 0)?.tty;
  const innerModes = inner && modesOf(inner);
  if (!innerModes) return outer;
  const activity = activityOn(inner, below, innerModes);
  return activity.kind === 'reading' ? { ...activity, final: false } : activity;
}

function findTmux(tree: Member[], own: number): number | undefined {
  const client = tree.findLast(({ tty, inForeground, state }) => tty === own && inForeground && state === 'S');
  return client && tmuxServerOf(client.pid);
}

/** A tmux client leaves the reading to its server. Which pane has the keys is not known, so any that waits counts. */
function tmuxActivity(server: number, outer: TtyModes): Activity {
  const [self, ...members] = readTree(server);
  if (self?.state !== 'S') return { kind: 'busy' };
  const ownDevices = sharesTerminals(server);
  const panes = [...new Set(members.map(({ tty }) => tty))]
    .filter((tty) => tty !== 0)
    .map((tty) => activityOn(tty, members, (ownDevices && modesOf(tty)) || outer));
  const readers = panes.filter((pane) => pane.kind === 'reading');
  // A password is asked for only if the keys can go nowhere else.
  const reader = readers.find(({ modes }) => !modes.canonical || modes.echo) ?? readers[0];
  if (reader) return { ...reader, polls: reader.polls || panes.length > 1, final: false };
  return { kind: panes.some(({ kind }) => kind === 'unknown') ? 'unknown' : 'busy' };
}

/** A sandbox numbers its terminals anew, so the same number names another one here. */
function sharesTerminals(pid: number): boolean {
  try {
    return statSync(`/proc/${pid}/root/dev/pts`).dev === statSync('/dev/pts').dev;
  } catch {
    return false;
  }
}

function activityOn(tty: number, tree: Member[], modes: TtyModes): Activity {
  const front = tree.filter((member) => member.tty === tty && member.inForeground);
  let hidden = false;
  for (const { pid, state, threads } of front) {
    if (/[TtZ]/.test(state)) continue;
    for (const thread of threads) {
      try {
        const wait = readInputWait(`/proc/${pid}/task/${thread}`);
        if (!wait?.descriptors.some((descriptor) => isTerminal(pid, descriptor, tty))) continue;
        return { kind: 'reading', modes, polls: wait.polls, final: isFinal(wait, thread, front) };
      } catch (error) {
        // Any other failure is a thread that has moved on.
        hidden ||= state === 'S' && /^E(ACCES|PERM)$/.test(systemCode(error) ?? '');
      }
    }
  }
  return { kind: hidden && front.every(({ state }) => state !== 'R') ? 'unknown' : 'busy' };
}

function isFinal(wait: InputWait, reader: string, front: Member[]): boolean {
  const atRest = ({ pid, state, threads }: Member) =>
    threads.length === 1
      ? threads[0] === reader || state === 'S'
      : threads.every((thread) => thread === reader || isParked(`/proc/${pid}/task/${thread}`));
  try {
    return !wait.brief && wait.descriptors.length === 1 && front.every(atRest);
  } catch {
    return false;
  }
}

function readTree(root: number): Member[] {
  const tree: Member[] = [];
  const pids = [root];
  let seen = 0;
  for (const pid of pids) {
    const [state, , group, , tty, foreground] = statFields(pid);
    if (!state) continue;
    const threads = listThreads(pid).slice(0, MAX_THREADS - seen);
    tree.push({ pid, state, tty: Number(tty), inForeground: group === foreground, threads });
    seen += threads.length;
    if (seen >= MAX_THREADS) break;
    for (const thread of threads) {
      pids.push(...(readProc(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []).map(Number));
    }
  }
  return tree;
}

function listThreads(pid: number): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
}

function isTerminal(pid: number, descriptor: number, tty: number): boolean {
  const link = `/proc/${pid}/fd/${descriptor}`;
  // The name first, since a file on a stalled network disk would hold up `stat`.
  return descriptor >= 0 && readlinkSync(link).startsWith('/dev/') && [tty, DEV_TTY].includes(statSync(link).rdev);
}

function modesOf(tty: number): TtyModes | undefined {
  const path = `/dev/pts/${(tty & 0xff) | ((tty >> 12) & 0xfff00)}`;
  try {
    return withFile(path, constants.O_RDONLY | constants.O_NOCTTY | constants.O_NONBLOCK, readModes);
  } catch {
    return undefined;
  }
}
