import { existsSync } from 'node:fs';
import { onAbort } from '../../../base/abort.js';
import { type Ending, lostEnding, type StopReason } from '../../../store/tickets/ticket.js';
import type { TicketFile } from '../../../store/tickets/ticket-file.js';
import type { JobHandle, JobResult, PromptFilter } from '../../runner.js';
import type { TerminalCalls } from '../protocol/calls.js';
import type { ArgsOf } from '../protocol/channel.js';

type RunCall = 'stop' | 'moveOutput' | 'awaitQuestion';

/** What a run needs of its terminal. */
export interface RunTerminal {
  addRun(run: HeldRun): void;
  removeRun(run: HeldRun, ran: boolean): void;
  call<Name extends RunCall>(
    name: Name,
    args: ArgsOf<TerminalCalls[Name]>,
    options?: { signal: AbortSignal },
  ): Promise<unknown>;
}

/** A command that a holder runs, and whose output it writes into the ticket. The result comes as an event. */
export class HeldRun implements JobHandle {
  readonly ended: Promise<JobResult | undefined>;
  over = false;
  #settle: (result: JobResult | undefined) => void = () => {};

  /** It has no `terminal` if that ended while no gateway ran. */
  constructor(
    readonly number: number,
    private readonly file: TicketFile,
    private readonly terminal: RunTerminal | undefined,
  ) {
    this.ended = new Promise((resolve) => {
      this.#settle = resolve;
    });
    terminal?.addRun(this);
  }

  finish(ending: Ending, gap: boolean): void {
    if (this.over) return;
    try {
      if (gap) this.file.setGap(true);
    } catch {
      // The result cannot be stored either, and that is logged.
    }
    this.#end({ ending });
  }

  /** For when its holder has gone. */
  lose(cwd: string): void {
    if (!this.over) this.#end({ ending: lostEnding({ cwd, outputBytes: this.file.outputBytes() }) });
  }

  /** For when nothing was typed. */
  withdraw(): void {
    this.#end(undefined);
  }

  stop(reason: StopReason, signal?: NodeJS.Signals): void {
    this.#tell('stop', { ticket: this.number, reason, signal });
  }

  flushOutput(): void {
    if (this.over || existsSync(this.file.path)) return;
    this.file.restore();
    this.moveOutput();
  }

  /** For a ticket whose file has been made again. */
  moveOutput(): void {
    const { path, outputStart } = this.file;
    this.#tell('moveOutput', { ticket: this.number, output: { path, outputStart } });
  }

  async untilPrompt(filter: PromptFilter, signal: AbortSignal): Promise<void> {
    if (!this.over) await this.terminal?.call('awaitQuestion', { ticket: this.number, filter }, { signal });
    // An end is no question, and whoever waits has to go on until the result is stored.
    if (this.over) await new Promise<void>((resolve) => onAbort(signal, resolve));
  }

  detach(): boolean {
    if (this.over) return false;
    this.over = true;
    return true;
  }

  #tell<Name extends RunCall>(name: Name, args: ArgsOf<TerminalCalls[Name]>): void {
    if (!this.over) this.terminal?.call(name, args).catch(() => {});
  }

  #end(result: JobResult | undefined): void {
    this.over = true;
    this.terminal?.removeRun(this, result !== undefined);
    this.#settle(result);
  }
}
