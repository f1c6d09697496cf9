import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { memorySize } from '../../base/sandbox-summary.js';
import type { Controller } from './cgroups.js';
import { cgroupBase, readOrEmpty } from './cgroups.js';

// The processes that serve the gateway in a sandbox have this much room above the limit, so that work which has used
// it all up can still be watched.
const SPARE_PROCESSES = 32;
const JOIN_WORK = '/run/shellgate/limit';

// `cgroup` is null where a resource limit stands in.
const limitSchema = z.object({ most: z.int(), cgroup: z.string().nullable() }).optional();

export const limitsSchema = z.object({ memory: limitSchema, processes: limitSchema });

export type Limits = z.infer<typeof limitsSchema>;

/** Makes a key's cgroups, where that can be done. Each has `own`, which a sandbox starts in, and `work` below it. */
export function setUpLimits({ memory, processes }: SandboxConfig): Limits {
  const name = `shellgate-${randomBytes(6).toString('hex')}`;
  const make = (controller: Controller, most: number) => {
    const base = cgroupBase(controller);
    if (!base) return { most, cgroup: null };
    const cgroup = join(base.folder, name);
    for (const child of ['own', 'work']) mkdirSync(join(cgroup, child), { recursive: true });
    for (const [file, value] of Object.entries(settingsOf(controller, base.version, most))) {
      // The files about swap are there only if the kernel counts it.
      if (!/swap|memsw/.test(file) || existsSync(join(cgroup, file))) writeFileSync(join(cgroup, file), String(value));
    }
    return { most, cgroup };
  };
  return {
    ...(memory && { memory: make('memory', memory) }),
    ...(processes && (cgroupBase('pids') || canLimitProcesses()) && { processes: make('pids', processes) }),
  };
}

function settingsOf(controller: Controller, version: 1 | 2, most: number): Record<string, string | number> {
  if (controller === 'pids')
    return {
      ...(version === 2 && { 'cgroup.subtree_control': '+pids' }),
      'pids.max': most + SPARE_PROCESSES,
      'work/pids.max': most,
    };
  return version === 2
    ? { 'memory.max': most, 'memory.swap.max': 0 }
    : { 'memory.limit_in_bytes': most, 'memory.memsw.limit_in_bytes': most };
}

/** The innermost first, as they have to be removed. */
export function cgroupsOf(limits: Limits): string[] {
  return topCgroups(limits).flatMap((top) => [join(top, 'own'), join(top, 'work'), top]);
}

/** The arguments of enter.sh that no process in the sandbox can get round. */
export function outerLimits(limits: Limits): string[] {
  const { memory, processes } = limits;
  return [
    memory && !memory.cgroup ? String(Math.ceil(memory.most / 1024)) : '',
    processes && !processes.cgroup ? String(processes.most + SPARE_PROCESSES) : '',
    ...topCgroups(limits).map((top) => join(top, 'own')),
  ];
}

/** How each shell and terminal takes on the lower limit on processes: bwrap's arguments, and a line of bash. */
export function innerLimit({ processes }: Limits): { args: string[]; script: string } | undefined {
  if (!processes?.cgroup) return processes && { args: [], script: `ulimit -u ${processes.most}\n` };
  return { args: ['--bind', join(processes.cgroup, 'work/cgroup.procs'), JOIN_WORK], script: `echo 0 >${JOIN_WORK}\n` };
}

/** How often each cgroup's limit has been met. */
export function timesMet({ memory, processes }: Limits): Record<keyof Limits, number> {
  const sum = (top: string | null | undefined, files: string[], pattern: RegExp) =>
    (top ? files : []).reduce(
      (total, file) => total + Number(pattern.exec(readOrEmpty(join(top as string, file)))?.[1] ?? 0),
      0,
    );
  return {
    memory: sum(memory?.cgroup, ['memory.events', 'own/memory.oom_control'], /^oom_kill (\d+)/m),
    processes: sum(processes?.cgroup, ['pids.events', 'work/pids.events'], /^max (\d+)/m),
  };
}

/** Says how a sandbox that this process starts is held to its limits. */
export function describeLimits({ memory, processes }: SandboxConfig): string[] {
  const ofMemory = cgroupBase('memory')
    ? 'for all its processes together, by a cgroup'
    : 'for each process alone, by RLIMIT_DATA, since no cgroup can be made';
  const ofProcesses = cgroupBase('pids')
    ? 'by a cgroup'
    : canLimitProcesses()
      ? 'by RLIMIT_NPROC, since no cgroup can be made'
      : 'NOT IN FORCE, since no cgroup can be made, and RLIMIT_NPROC needs Linux 5.14 and a user other than root';
  return [
    ...(memory ? [`Memory is limited to ${memorySize(memory)} ${ofMemory}.`] : []),
    ...(processes ? [`Processes and threads are limited to ${processes}, ${ofProcesses}.`] : []),
  ];
}

/** Before Linux 5.14, the limit counts all of the user's processes, also outside the sandbox. */
function canLimitProcesses(): boolean {
  const [major = 0, minor = 0] = release().split('.').map(Number);
  return process.getuid?.() !== 0 && major * 1000 + minor >= 5014;
}

function topCgroups({ memory, processes }: Limits): string[] {
  return [...new Set([memory?.cgroup, processes?.cgroup])].filter((top) => typeof top === 'string');
}
