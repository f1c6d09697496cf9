import { closeSync, readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { Emitter } from '../../../base/emitter.js';
import { GatewayError, systemCode } from '../../../base/errors.js';
import type { HostProcess, LocalHost } from '../../../hosts/host.js';
import type { ShellFolder } from './shell-folder.js';

const SCRIPT = fileURLToPath(new URL('../scripts/keeper.sh', import.meta.url));

/** The pipes to a local shell's processes. For a shell that an earlier gateway started, there is only the bell. */
export class Keeper {
  /** The bell has rung, or the shell has gone. */
  readonly changed = new Emitter();
  readonly #lost = new AbortController();
  #pipes: { process: HostProcess; go: number; out: number } | undefined;
  readonly #disposals: (() => void)[] = [];

  constructor(readonly folder: ShellFolder) {}

  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  get adopted(): boolean {
    return this.#pipes === undefined;
  }

  get gone(): boolean {
    return this.lost.aborted || (this.adopted && (this.folder.keeperHasClosed() || !this.folder.isAlive()));
  }

  async start(host: LocalHost): Promise<void> {
    this.folder.create();
    const process = await host.startBash(SCRIPT, [this.folder.path]);
    this.#disposals.push(() => process.release());
    const failure = await Promise.race([
      new Promise<void>((resolve) => process.stdout.once('data', () => resolve())),
      process.ended,
    ]);
    if (failure !== undefined) {
      throw new GatewayError(
        'shell_failed',
        `A shell could not be started: ${failure.trim().split('\n')[0]}`,
        'The gateway needs bash, cat and mkfifo on its PATH, and a sessions folder on a file system that has FIFOs.',
      );
    }
    process.stdout.once('close', () => this.#lose());
    void process.ended.then(() => this.#lose());
    this.listen();
    this.#pipes = { process, go: this.#open('go'), out: this.#open('out') };
  }

  listen(): void {
    const bell = new Socket({ fd: this.folder.openPipe('bell'), readable: true, writable: false });
    this.#disposals.push(() => bell.destroy());
    bell.on('data', () => this.changed.emit()).on('error', () => this.#lose());
  }

  /** keeper.sh says what each word does. */
  tell(word: 'relay' | 'release' | 'yield' | 'unyield' | 'close'): void {
    if (this.#pipes?.process.stdin.writable) this.#pipes.process.stdin.write(`${word}\n`);
  }

  /** worker.sh says what each letter does. */
  tellWorker(letter: 'p' | 'r' | 'n'): void {
    try {
      if (this.#pipes && !this.lost.aborted) writeSync(this.#pipes.go, letter);
    } catch {
      this.#lose();
    }
  }

  /** Takes waiting output. Gives 0 when no writer is left, and `undefined` when there is one but no output. */
  readOutput(buffer: Buffer): number | undefined {
    try {
      return this.#pipes && this.#disposals.length > 0 ? readSync(this.#pipes.out, buffer) : undefined;
    } catch (error) {
      if (systemCode(error) === 'EAGAIN') return undefined;
      throw error;
    }
  }

  disconnect(): void {
    for (const dispose of this.#disposals.splice(0)) dispose();
    this.#lost.abort();
  }

  #open(name: 'go' | 'out'): number {
    const descriptor = this.folder.openPipe(name);
    this.#disposals.push(() => closeSync(descriptor));
    return descriptor;
  }

  #lose(): void {
    this.#lost.abort();
    this.changed.emit();
  }
}
