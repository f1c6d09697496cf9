import { sharedController } from '../../../base/abort.js';
import type { PtyExit } from '../../../hosts/pty/pty.js';
import type { Ending, StopReason } from '../../../store/tickets/ticket.js';
import type { PromptFilter } from '../../runner.js';
import { INTERRUPT } from '../input/keyboard.js';
import type { EnteredCommand, LiveTerminal } from '../live-terminal.js';
import type { PromptMarker } from '../prompt-markers.js';
import type { EndReason } from '../store/terminal-files.js';
import { watch } from '../watch.js';
import type { Entry, OutputSink } from './entry.js';
import { MainScreenFilter } from './main-screen.js';
import { Questions } from './questions.js';
import type { TicketOutput } from './ticket-output.js';

/** The steps of a stop after ctrl+c, each with the seconds that the one before it gets. */
const ESCALATION: [seconds: number, NodeJS.Signals][] = [
  [1, 'SIGTERM'],
  [2, 'SIGKILL'],
];
export const ENDED_AS = {
  exit: 'done',
  closed: 'cancelled',
  idle: 'cancelled',
  output_limit: 'output_limit',
  lost: 'lost',
} as const;

export interface TerminalRunParts {
  terminal: LiveTerminal;
  entry: Entry;
  output: TicketOutput;
  timeoutSeconds: number;
  onEnd(ending: Ending): void;
}

/** One command in a terminal, from its typing to its result. */
export class TerminalRun implements EnteredCommand, OutputSink {
  bytes = 0;
  readonly #began = performance.now();
  readonly #finished = sharedController();
  readonly #timer: NodeJS.Timeout | undefined;
  #stopReason: StopReason | undefined;
  readonly #mainScreen = new MainScreenFilter();
  readonly #questions: Questions;

  constructor(
    readonly number: number,
    private readonly parts: TerminalRunParts,
  ) {
    this.#questions = new Questions(parts.terminal, () => this.over || this.stopping || parts.entry.typing);
    if (parts.timeoutSeconds > 0) this.#timer = setTimeout(() => this.stop('timeout'), parts.timeoutSeconds * 1000);
  }

  get over(): boolean {
    return this.#finished.signal.aborted;
  }

  get stopping(): boolean {
    return this.#stopReason !== undefined;
  }

  /** Call it with the terminal's lock. Resolves when the command, or its first line, has been entered. */
  async begin(): Promise<void> {
    const { entry } = this.parts;
    try {
      await entry.begin(this);
      entry.follow?.(this).catch((error) => this.#fail(error));
    } catch (error) {
      this.#fail(error);
    }
  }

  receive(part: Buffer | PromptMarker): void {
    if (!this.over) this.parts.entry.receive(Buffer.isBuffer(part) ? this.#mainScreen.filter(part) : part, this);
  }

  append(bytes: Buffer): void {
    if (!this.over && this.parts.output.append(bytes)) this.bytes += bytes.length;
  }

  cut(bytes: number): void {
    this.bytes = Math.max(0, bytes);
    if (!this.over) this.parts.output.cut(this.bytes);
  }

  finish(exitCode: number | null): void {
    this.#end(this.#stopReason ?? 'done', exitCode, null);
  }

  endWithTerminal(reason: EndReason | 'lost', exit: PtyExit | undefined): void {
    const known = reason === 'lost' ? undefined : exit;
    if (reason === 'output_limit') this.parts.output.gap = true;
    this.#end(this.#stopReason ?? ENDED_AS[reason], known?.exitCode ?? null, known?.signal ?? null);
  }

  untilPrompt(filter: PromptFilter, signal: AbortSignal): Promise<void> {
    return this.#questions.next(filter, signal);
  }

  stop(reason: StopReason, signal?: NodeJS.Signals): void {
    if (this.over || this.stopping) return;
    this.#stopReason = reason;
    // Not at once, because this may be called with output in hand.
    void Promise.resolve()
      .then(() => this.#interrupt(signal))
      .catch(() => this.parts.terminal.close('closed'));
  }

  /** As a person would: ctrl+c, then signals to the job. A shell or REPL that is itself stuck goes with its terminal. */
  async #interrupt(first: NodeJS.Signals | undefined): Promise<void> {
    const { terminal, entry } = this.parts;
    const { host } = terminal;
    const ends = (seconds: number) => watch(terminal, seconds, () => this.over, this.#finished.signal);
    const signalJob = (signal: NodeJS.Signals) => {
      const group = terminal.pty.foregroundGroup();
      const isJob = group > 1 && group !== terminal.pty.pid;
      if (isJob) host.signal(-group, signal);
      return isJob;
    };
    await watch(terminal, 1, () => this.over || !entry.typing);
    if (this.over) return;
    // The shell gets the signal too, so that it does not go on to its next command after a job that caught it and exited.
    if (terminal.prompts.inCommand && terminal.pty.foregroundGroup() !== terminal.pty.pid)
      host.signal(terminal.pty.pid, 'SIGINT');
    const { unfinished } = entry;
    const key = Buffer.from(unfinished?.abandon ?? String.fromCharCode(INTERRUPT));
    if (!first || !signalJob(first)) await terminal.keyboard.write(key).catch(() => {});
    for (const [seconds, signal] of ESCALATION) {
      if (await ends(seconds)) return;
      // Nothing is running, and closing the REPL would lose all that it holds.
      if (unfinished && terminal.observe().reading) return this.finish(null);
      signalJob(signal);
    }
    if (!(await ends(1))) await terminal.close('closed');
  }

  /** The command could not be typed whole. If that is because the terminal is ending, its end is the result. */
  #fail(error: unknown): void {
    if (this.over || (error as { code?: string }).code === 'terminal_ended') return;
    this.append(Buffer.from(`\n[Not all of the command was entered: ${(error as Error).message}]\n`));
    this.stop('cancelled');
  }

  #end(status: Ending['status'], exitCode: number | null, signal: string | null): void {
    if (this.over) return;
    clearTimeout(this.#timer);
    const durationMs = Math.round((performance.now() - this.#began) * 1000) / 1000;
    const { cwd } = this.parts.terminal;
    const ending: Ending = { status, exitCode, signal, durationMs, cwd, outputBytes: this.bytes, remark: null };
    this.#finished.abort();
    this.parts.onEnd(ending);
  }
}
