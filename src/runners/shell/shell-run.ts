import { setTimeout as sleep } from 'node:timers/promises';
import { signalName } from '../../base/signals.js';
import type { Host } from '../../hosts/host.js';
import type { Dump } from '../../store/sessions/snapshot.js';
import type { Ending, StopReason, Ticket, TicketRequest } from '../../store/tickets/ticket.js';
import type { TicketFile } from '../../store/tickets/ticket-file.js';
import type { Running } from '../runner.js';
import type { WorkerStatus } from './job-file.js';
import type { Capture, Shell } from './shell.js';

// setTimeout takes no more than this.
const LONGEST_TIMER_MS = 2 ** 31 - 1;
// An end is reported at once. Looking finds what is not: output within a block of its limit, or an adopted shell killed.
const LOOK_EVERY_MS = 1000;
// How long a stopped command's end may take to be reported before it is given up.
const REPORT_WAIT_MS = 2000;

export interface RunParts {
  shell: Shell;
  file: TicketFile;
  request: TicketRequest;
  tag: string;
  /** Gets the end of the command, with all its output in the ticket. `ended` resolves after it. */
  onEnd(end: RunEnd): Ticket | undefined;
  onError(error: unknown): void;
}

export interface RunEnd {
  ending: Ending;
  /** The output is known to be whole, and nothing can add to it. */
  whole: boolean;
  /** The state that the command left, unless it was stopped or lost. */
  state: Dump | 'unchanged' | undefined;
  /** What the shell is good for now: its worker has that state, a new worker has none, or it must be closed. */
  shell: 'resident' | 'blank' | 'spent';
}

/** One command, from its start in a shell until its ticket has the result. */
export class Run implements Running {
  readonly ended: Promise<void>;
  ticket: Ticket | undefined;
  readonly #capture: Capture;
  readonly #listeners = new Set<() => void>();
  /** The start, on the clock that is not set back. */
  readonly #began: number;
  #state: 'running' | 'settling' | 'over' = 'running';
  /** An adopted command can have finished while its keeper has yet to close. */
  #finished = false;
  #stopping: { reason: StopReason; done: Promise<unknown> } | undefined;
  #timer: NodeJS.Timeout | undefined;
  readonly #looking: NodeJS.Timeout;

  constructor(private readonly parts: RunParts) {
    const { shell, file, request } = parts;
    this.#began = performance.now() - (shell.adopted ? Date.now() - request.startedAt : 0);
    this.#capture = shell.capture(file, request.maxOutputBytes);
    this.ended = new Promise((resolve) => this.onOver(resolve));
    shell.onChange = () => this.check();
    this.#looking = setInterval(() => {
      this.check();
      if (this.#state === 'running') this.#capture.pace();
    }, LOOK_EVERY_MS);
    this.#armTimeout();
  }

  get over(): boolean {
    return this.#state === 'over';
  }

  /** Whether the command has ended, and only its last output is awaited. */
  get settling(): boolean {
    return this.#state === 'settling';
  }

  get host(): Host {
    return this.parts.shell.host;
  }

  get unreachable(): string | undefined {
    return this.over || this.#stopping ? undefined : this.parts.shell.unreachable;
  }

  refresh(): Promise<void> | undefined {
    return this.#capture.refresh?.();
  }

  onOver(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  showOutput(follow: boolean): void {
    if (this.#state !== 'running') return;
    if (follow) this.#capture.relay();
    else this.#capture.flush();
  }

  check(): void {
    if (this.#state !== 'running') return;
    try {
      const { shell } = this.parts;
      // Read first: a shell that has gone has written its last status before.
      const { gone } = shell;
      const status = this.#status();
      const finished = status !== undefined && status.phase !== 'running';
      this.#finished = finished;
      if (gone || (finished && !shell.adopted)) this.#settle(finished ? status : undefined);
      else if (!finished && this.#capture.overLimit) this.#beginStop('output_limit', 'SIGTERM');
    } catch (error) {
      // Out of descriptors, say. The files still hold the truth for the next look.
      this.parts.onError(error);
    }
  }

  /** Ends the command and all that it started. One that has just ended by itself keeps its own result. */
  stop(reason: StopReason, signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.check();
    if (this.#state === 'running' && !this.#finished) this.#beginStop(reason, signal);
    return this.ended;
  }

  /** For a command of an earlier gateway, which may have been in the middle of stopping it. */
  resume(stopping: StopReason | undefined): void {
    if (stopping) this.#beginStop(stopping, 'SIGTERM');
    this.check();
  }

  /** Leaves the command to run on, for the next gateway to collect. */
  detach(): void {
    this.#capture.stopTimers();
    this.parts.shell.detach();
    this.#close();
  }

  #status(): WorkerStatus | undefined {
    return this.parts.shell.status();
  }

  #armTimeout(): void {
    const { timeoutSeconds } = this.parts.request;
    if (timeoutSeconds === 0) return;
    const left = () => this.#began + timeoutSeconds * 1000 - performance.now();
    // Out of touch, it may have ended in time.
    const due = () => (left() > 0 || this.unreachable ? this.#armTimeout() : void this.stop('timeout'));
    this.#timer = setTimeout(due, Math.min(Math.max(left(), this.unreachable ? LOOK_EVERY_MS : 0), LONGEST_TIMER_MS));
  }

  #beginStop(reason: StopReason, signal: NodeJS.Signals): void {
    if (this.#stopping) return;
    const done = this.#endProcesses(reason, signal).catch(this.parts.onError);
    this.#stopping = { reason, done };
    void done.then(() => {
      if (this.#state !== 'running') return;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#settle(undefined), REPORT_WAIT_MS);
    });
  }

  async #endProcesses(reason: StopReason, signal: NodeJS.Signals): Promise<void> {
    const { shell, file, tag } = this.parts;
    try {
      // Recorded first, so that a gateway that restarts now finishes the job and knows why.
      file.record({ status: 'running', stopping: reason });
    } catch (error) {
      this.parts.onError(error);
    }
    // A worker that has only just been told has not marked itself yet.
    const unmarked = () => this.#state === 'running' && !shell.gone && !shell.unreachable && !this.#status();
    for (let tries = 0; tries < 400 && unmarked(); tries++) await sleep(5);
    await shell.endCommand(tag, signal);
  }

  #settle(status: WorkerStatus | undefined): void {
    if (this.#state !== 'running') return;
    this.#state = 'settling';
    clearTimeout(this.#timer);
    void this.#collect(status)
      .then((end) => {
        if (!this.over) this.ticket = this.parts.onEnd(end);
      })
      .catch((error) => {
        this.parts.onError(error);
        this.parts.shell.detach();
      })
      .finally(() => this.#close());
  }

  async #collect(status: WorkerStatus | undefined): Promise<RunEnd> {
    const { shell, file, request, tag } = this.parts;
    const reportedAt = shell.adopted ? shell.statusWrittenAt() : undefined;
    const elapsed = reportedAt ? Math.max(0, reportedAt - request.startedAt) : performance.now() - this.#began;
    if (this.#stopping) await this.#stopping.done;
    // Nothing would take the output of a lost command's processes, or ever time them out.
    else if (!status) await shell.endCommand(tag, 'SIGTERM');
    const pipeFree = await this.#capture.finish();

    const tooLong = file.outputBytes() > request.maxOutputBytes;
    if (tooLong) {
      if (!pipeFree) await shell.endCommand(tag, 'SIGTERM');
      file.setGap(true);
      file.cutOutput(request.maxOutputBytes);
    }
    const reason = this.#stopping?.reason;
    const unchanged = status?.phase === 'unchanged';
    const dump = status && !reason && !unchanged ? shell.dump() : undefined;
    // `exit 130` is no death by signal, and the worker saw it coming.
    const killed =
      status !== undefined && (reason !== undefined || (status.phase === 'exited' && dump?.code !== status.code));
    const usable = status && pipeFree && !reason && !shell.gone;
    return {
      ending: {
        status: reason ?? (tooLong ? 'output_limit' : status ? 'done' : 'lost'),
        exitCode: status?.code ?? null,
        signal: killed ? signalName(status.code - 128) : null,
        durationMs: !status && shell.adopted ? null : Math.round(elapsed * 1000) / 1000,
        cwd: dump?.cwd || request.cwd,
        outputBytes: file.outputBytes(),
        // A keeper that closed in order has seen all that its worker did.
        remark: !status && !this.#status() && shell.keeperHasClosed() ? 'not_started' : null,
      },
      whole: !!usable && !tooLong && this.#capture.sawAll,
      state: unchanged ? 'unchanged' : dump,
      shell: !usable ? 'spent' : status.phase === 'exited' ? 'blank' : 'resident',
    };
  }

  #close(): void {
    if (this.over) return;
    this.#state = 'over';
    clearTimeout(this.#timer);
    clearInterval(this.#looking);
    this.parts.file.close();
    for (const listener of this.#listeners) listener();
  }
}
