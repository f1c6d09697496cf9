import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { requireDescriptors } from './descriptors.js';
import { isOutOfDescriptors } from './errors.js';
import { pace } from './pace.js';

const TAG_VARIABLE = 'SHELLGATE_TAG=';
const HAS_PROC = existsSync('/proc/self/stat');

/** Changes whenever this machine starts. It is empty on systems without /proc. */
export const BOOT_ID = readProc('sys/kernel/random/boot_id').trim();

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** Tells a process from a later one with the same id. */
  startedAt: string;
  /** Waiting for an event, such as input; not running and not waiting for the disk. */
  asleep: boolean;
  /** The tag of the command that it descends from, where the system can show one. */
  tag?: string | undefined;
}

let scanning: Promise<unknown> = Promise.resolve();
let nextScan: Promise<ProcessInfo[]> | undefined;

/** This machine's live processes; zombies do not count. All who ask during one scan share the next. */
export function listProcesses(): Promise<ProcessInfo[]> {
  nextScan ??= scanning.then(() => {
    nextScan = undefined;
    const scan = scanProcesses();
    scanning = scan.catch(() => {});
    return scan;
  });
  return nextScan;
}

async function scanProcesses(): Promise<ProcessInfo[]> {
  if (!HAS_PROC) return askPs(['-A']);
  const found: ProcessInfo[] = [];
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  for (const pid of pids) {
    // A busy machine has thousands, and other requests should not wait for them all.
    await pace();
    const info = readStat(Number(pid));
    // Group 0 is the kernel's own threads.
    if (info && info.group !== 0) found.push(info);
  }
  for (let at = 0; at < found.length; at += 4) {
    await Promise.all(
      found.slice(at, at + 4).map(async (info) => Object.assign(info, { tag: await readTag(info.pid) })),
    );
  }
  return found;
}

/** worker.sh tags a command's processes twice, since a program may reset its limits or its environment. */
export async function readTag(pid: number): Promise<string | undefined> {
  const limit = /^Max file locks +(\d{18,19}) /m.exec(readOrThrow(`${pid}/limits`))?.[1];
  if (limit) return limit;
  // Not read synchronously: it waits for a process that is stuck in a page fault.
  const environment = await readFile(`/proc/${pid}/environ`, 'latin1').catch(unlessOutOfDescriptors);
  return environment
    .split('\0')
    .find((entry) => entry.startsWith(TAG_VARIABLE))
    ?.slice(TAG_VARIABLE.length);
}

export async function findProcess(pid: number): Promise<ProcessInfo | undefined> {
  return HAS_PROC ? readStat(pid) : (await askPs(['-p', String(pid)]))[0];
}

/** Differs for a later process with the same id, also after a reboot. */
export async function processIdentity(pid: number): Promise<string | undefined> {
  const info = await findProcess(pid);
  return info && `${BOOT_ID} ${info.startedAt}`;
}

/** The way for systems without /proc, such as macOS. It cannot see tags. */
export async function askPs(selection: string[]): Promise<ProcessInfo[]> {
  const { execa } = await import('execa');
  requireDescriptors();
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'lstart'].flatMap((name) => ['-o', `${name}=`]);
  const { stdout } = await execa('ps', [...selection, ...columns], { reject: false, env: { LC_ALL: 'C', TZ: 'UTC' } });
  return stdout.split('\n').flatMap((line) => {
    const [pid, parent, group, state, ...startedAt] = line.trim().split(/\s+/);
    return describe(Number(pid), state, parent, group, startedAt.join(' ')) ?? [];
  });
}

/** The fields of /proc/PID/stat from the state on. The first is empty for a process that has gone. */
export function statFields(pid: number): string[] {
  return splitStat(readProc(`${pid}/stat`));
}

function splitStat(stat: string): string[] {
  // The program's name comes before, and may itself hold spaces and brackets.
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ', 64);
}

/** Takes the text of /proc/PID/stat. */
export function parseStat(stat: string): ProcessInfo | undefined {
  const fields = splitStat(stat);
  return describe(Number.parseInt(stat, 10), fields[0], fields[1], fields[2], fields[19]);
}

function readStat(pid: number): ProcessInfo | undefined {
  return parseStat(readOrThrow(`${pid}/stat`));
}

function describe(pid: number, state = '', parent = '', group = '', startedAt = ''): ProcessInfo | undefined {
  if (!/^[^ZX]/.test(state)) return undefined;
  return { pid, parent: Number(parent), group: Number(group), startedAt, asleep: /^[SI]/.test(state) };
}

/** As `readProc`, but want of descriptors must not pass for the end of a process. */
function readOrThrow(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch (error) {
    return unlessOutOfDescriptors(error);
  }
}

function unlessOutOfDescriptors(error: unknown): string {
  if (isOutOfDescriptors(error)) throw error;
  return '';
}

export function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    // A process can end, or be hidden, between the listing and the read.
    return '';
  }
}
