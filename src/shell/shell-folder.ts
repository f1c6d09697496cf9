import {
  closeSync,
  constants,
  existsSync,
  ftruncateSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { systemCode } from '../errors.js';
import { FILE_MODE, ifPresent, makeFolder, parseJson, readText, withFile, writeAt } from '../storage/files.js';
import { namesIfPlain } from './plain-commands.js';
import { type Declarations, type Dump, parseDeclarations, parseDump } from './snapshot.js';

const labelSchema = z.object({
  job: z.number(),
  session: z.string(),
  ticket: z.number(),
  startedAt: z.number(),
  tag: z.string(),
  keepsState: z.boolean(),
  /** The session's directory, where the command was given another for itself. */
  returnTo: z.string().nullable(),
});

/** Tells a restarted gateway whose command a shell has. */
export type JobLabel = z.infer<typeof labelSchema>;

export interface Job {
  command: string;
  cwd: string;
  stdin: Buffer | undefined;
  /** The snapshot that a worker restores if this is its first command. */
  statePath: string | undefined;
  ticketPath: string;
  maxTicketBytes: number;
}

export interface WorkerStatus {
  /** After `done` the worker lives on. So it does after `unchanged`, which has no dump. After `exited` a new one starts. */
  phase: 'running' | 'done' | 'unchanged' | 'exited';
  code: number;
  pid: number;
}

export interface RelayStatus {
  phase: 'starting' | 'copying' | 'ended' | 'limit';
  pid: number;
}

/** The files through which the gateway, the keeper and the worker of one shell talk. */
export class ShellFolder {
  #base: Declarations | undefined;
  #jobHeadBytes = 0;
  #hasStdin = false;

  constructor(readonly path: string) {}

  /** Files that bash overwrites get their blocks now, so that results are still recorded on a full disk. */
  create(): void {
    makeFolder(this.path);
    const sizes = { job: 64, status: 64, relay: 64, keeper: 64, probe: 4096, state: 16384, base: 0 };
    for (const [name, size] of Object.entries(sizes)) {
      writeFileSync(this.#file(name), '\n'.repeat(size), { mode: FILE_MODE });
    }
  }

  exists(): boolean {
    return existsSync(this.path);
  }

  remove(): void {
    // Renamed first, so that a script that is still ending cannot put a file back.
    const doomed = `${this.path}.removed`;
    try {
      renameSync(this.path, doomed);
      rmSync(doomed, { recursive: true, force: true });
    } catch {
      // Already gone, or left for the next start to remove.
    }
  }

  openPipe(name: 'go' | 'bell' | 'out'): number {
    // A reader of `out` alone sees its end when the last writer closes.
    const access = { go: constants.O_WRONLY, bell: constants.O_RDWR, out: constants.O_RDONLY }[name];
    return openSync(this.#file(name), access | constants.O_NONBLOCK);
  }

  /** A FIFO without a reader cannot be opened for writing, which unlike a process id cannot mislead. */
  isAlive(): boolean {
    try {
      closeSync(this.openPipe('go'));
      return true;
    } catch (error) {
      if (systemCode(error) === 'ENXIO' || systemCode(error) === 'ENOENT') return false;
      throw error;
    }
  }

  writeJob(label: JobLabel, job: Job): void {
    this.#hasStdin = job.stdin !== undefined;
    if (job.stdin) writeFileSync(this.#file('stdin'), job.stdin, { mode: FILE_MODE });
    const head = `# ${JSON.stringify(label)}\n${assignments({
      job: label.job,
      ticket: job.ticketPath,
      // One more than fits, so that a ticket at exactly the limit differs from one past it.
      blocks: Math.floor(job.maxTicketBytes / 1024) + 1,
    })}`;
    const body = assignments({
      tag: label.tag,
      cwd: job.cwd,
      stdin: job.stdin ? this.#file('stdin') : '/dev/null',
      state: job.statePath ?? '/dev/null',
      traps: /\btrap\b/.test(job.command) ? 'yes' : '',
      cmd: job.command,
    });
    const bytes = Buffer.from(`${head}${body}__sg_names=(${namesIfPlain(job.command)?.join(' ') ?? ''})\n`);
    this.#jobHeadBytes = Buffer.byteLength(head);
    withFile(this.#file('job'), 'r+', (descriptor) => {
      writeAt(descriptor, bytes, 0);
      ftruncateSync(descriptor, bytes.length);
    });
  }

  /** The command and its input may hold secrets that the ticket masks. */
  forgetCommand(): void {
    ifPresent(() => withFile(this.#file('job'), 'r+', (descriptor) => ftruncateSync(descriptor, this.#jobHeadBytes)));
    if (this.#hasStdin) rmSync(this.#file('stdin'), { force: true });
  }

  readLabel(): JobLabel | undefined {
    return labelSchema.safeParse(parseJson(/^# (.*)\n/.exec(readText(this.#file('job')) ?? '')?.[1])).data;
  }

  readStatus(job: number): WorkerStatus | undefined {
    const [phase, code, pid] = this.#readReport('status', job);
    if (phase !== 'running' && phase !== 'done' && phase !== 'unchanged' && phase !== 'exited') return undefined;
    return { phase, code: Number(code), pid: Number(pid) };
  }

  statusWrittenAt(): number | undefined {
    return statSync(this.#file('status'), { throwIfNoEntry: false })?.mtimeMs;
  }

  readRelay(job: number): RelayStatus | undefined {
    const [phase, pid] = this.#readReport('relay', job);
    if (phase !== 'starting' && phase !== 'copying' && phase !== 'ended' && phase !== 'limit') return undefined;
    return { phase, pid: Number(pid) };
  }

  keeperHasClosed(): boolean {
    return readText(this.#file('keeper'))?.startsWith('closed') ?? false;
  }

  readDump(job: number): Dump | undefined {
    this.#base ??= parseDeclarations(readText(this.#file('base'), 'latin1') ?? '');
    return parseDump(readText(this.#file('state'), 'latin1') ?? '', job, this.#base);
  }

  #readReport(name: string, job: number): string[] {
    const [reported, ...fields] = (readText(this.#file(name)) ?? '').trim().split(' ');
    return reported === String(job) ? fields : [];
  }

  #file(name: string): string {
    return join(this.path, name);
  }
}

/** In double quotes: bash takes quadratic time over a value with many `'\''` in it. */
function assignments(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => `__sg_${name}="${String(value).replace(/["$`\\]/g, '\\$&')}"\n`)
    .join('');
}
