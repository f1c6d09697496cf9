import { randomBytes } from 'node:crypto';
import { closeSync, readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GatewayError, systemCode } from '../../../base/errors.js';
import type { HostProcess, LocalHost } from '../../../hosts/host.js';
import { endProcessTree } from '../../../hosts/process-tree.js';
import type { Dump } from '../../../store/sessions/snapshot.js';
import type { TicketFile } from '../../../store/tickets/ticket-file.js';
import type { Job, JobLabel, WorkerStatus } from '../job-file.js';
import type { Capture, Shell } from '../shell.js';
import { OutputCapture } from './output-capture.js';
import { ShellFolder } from './shell-folder.js';

const KEEPER = fileURLToPath(new URL('../scripts/keeper.sh', import.meta.url));

/** A shell on the gateway's own machine, with which it shares a folder. */
export class LocalShell implements Shell {
  /** The number of the current or last command in this shell. */
  job = 0;
  holds: Shell['holds'] = 'blank';
  readonly unreachable = undefined;
  onChange: () => void = () => {};
  changedSincePrepare = false;
  #yielding = false;
  #gone = false;
  #wake: (() => void) | undefined;
  #link: { keeper: HostProcess; go: number; out: number } | undefined;
  readonly #disposals: (() => void)[] = [];

  private constructor(
    readonly host: LocalHost,
    readonly folder: ShellFolder,
  ) {}

  static async start(host: LocalHost, shellsFolder: string): Promise<Shell> {
    const shell = new LocalShell(host, new ShellFolder(join(shellsFolder, randomBytes(8).toString('hex'))));
    try {
      shell.folder.create();
      await shell.#connect(await host.startBash(KEEPER, [shell.folder.path]));
      return shell;
    } catch (error) {
      shell.close();
      throw error;
    }
  }

  /** Follows the last command of a shell that an earlier gateway started. Such a shell takes no more. */
  static adopt(host: LocalHost, folder: ShellFolder, job: number): Shell {
    const shell = new LocalShell(host, folder);
    shell.job = job;
    if (folder.isAlive()) shell.#listen();
    return shell;
  }

  get adopted(): boolean {
    return this.#link === undefined;
  }

  get gone(): boolean {
    return this.#gone || (this.adopted && (this.folder.keeperHasClosed() || !this.folder.isAlive()));
  }

  /** Resolves at the next change, or after `ms`. One caller waits at a time. */
  nextChange(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** A command such as `git clean` may have deleted the sessions folder. */
  usable(): boolean {
    return this.folder.exists();
  }

  status(): WorkerStatus | undefined {
    return this.folder.readStatus(this.job);
  }

  statusWrittenAt(): number | undefined {
    return this.folder.statusWrittenAt();
  }

  dump(): Dump | undefined {
    return this.folder.readDump(this.job);
  }

  keeperHasClosed(): boolean {
    return this.folder.keeperHasClosed();
  }

  forgetCommand(): void {
    this.folder.forgetCommand();
  }

  capture(ticket: TicketFile, maxBytes: number): Capture {
    return new OutputCapture(this.host, this, ticket, maxBytes);
  }

  async endCommand(tagPrefix: string, signal: NodeJS.Signals): Promise<void> {
    const status = this.status();
    // Only while its supervisor lives is that id sure to be the worker's still.
    const worker = status?.phase === 'running' && !this.gone ? status.pid : undefined;
    await endProcessTree(this.host, { tagPrefix, worker }, signal);
  }

  prepare(label: Omit<JobLabel, 'job'>, job: Job, ticket: TicketFile): void {
    this.changedSincePrepare = this.#gone;
    this.folder.writeJob({ job: ++this.job, ...label }, job, ticket);
    this.#tellWorker('p');
  }

  run(): void {
    this.#tellWorker('r');
  }

  renew(): void {
    this.#tellWorker('n');
    this.holds = 'blank';
  }

  /** Has the keeper copy this command's output from now on, so that it no longer depends on the gateway. */
  startRelay(): void {
    this.#tellKeeper('relay');
  }

  /** Lets the relay end with the last of the command's writers. */
  releaseRelay(): void {
    this.#tellKeeper('release');
  }

  /** Whether the shell's processes give way to the gateway when the processor is short. */
  setYielding(yielding: boolean): void {
    if (yielding !== this.#yielding) this.#tellKeeper(yielding ? 'yield' : 'unyield');
    this.#yielding = yielding;
  }

  /** Takes waiting output. Gives 0 when no writer is left, and `undefined` when there is one but no output. */
  readOutput(buffer: Buffer): number | undefined {
    try {
      return this.#link && this.#disposals.length > 0 ? readSync(this.#link.out, buffer) : undefined;
    } catch (error) {
      if (systemCode(error) === 'EAGAIN') return undefined;
      throw error;
    }
  }

  close(): void {
    this.#tellKeeper('close');
    this.detach();
    this.folder.remove();
  }

  detach(): void {
    this.#gone = true;
    this.onChange = () => {};
    for (const dispose of this.#disposals.splice(0)) dispose();
  }

  async #connect(keeper: HostProcess): Promise<void> {
    this.#disposals.push(() => keeper.release());
    const failure = await Promise.race([
      new Promise<void>((resolve) => keeper.stdout.once('data', () => resolve())),
      keeper.ended,
    ]);
    if (failure !== undefined) {
      throw new GatewayError(
        'shell_failed',
        `A shell could not be started: ${failure.trim().split('\n')[0]}`,
        'The gateway needs bash, cat and mkfifo on its PATH, and a sessions folder on a file system that has FIFOs.',
      );
    }
    keeper.stdout.once('close', () => this.#lose());
    void keeper.ended.then(() => this.#lose());
    this.#listen();
    this.#link = { keeper, go: this.#hold(this.folder.openPipe('go')), out: this.#hold(this.folder.openPipe('out')) };
  }

  #hold(descriptor: number): number {
    this.#disposals.push(() => closeSync(descriptor));
    return descriptor;
  }

  #listen(): void {
    const bell = new Socket({ fd: this.folder.openPipe('bell'), readable: true, writable: false });
    this.#disposals.push(() => bell.destroy());
    bell.on('data', () => this.#changed()).on('error', () => this.#lose());
  }

  #tellKeeper(word: string): void {
    if (this.#link?.keeper.stdin.writable) this.#link.keeper.stdin.write(`${word}\n`);
  }

  #tellWorker(letter: 'p' | 'r' | 'n'): void {
    try {
      if (this.#link && !this.#gone) writeSync(this.#link.go, letter);
    } catch {
      this.#lose();
    }
  }

  #lose(): void {
    this.#gone = true;
    this.#changed();
  }

  #changed(): void {
    this.changedSincePrepare = true;
    this.#wake?.();
    this.onChange();
  }
}
