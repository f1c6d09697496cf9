import { rmSync } from 'node:fs';
import type { Logger } from 'pino';
import { Emitter } from '../base/emitter.js';
import type { GatewayError } from '../base/errors.js';
import { toGatewayError } from '../base/errors.js';
import { makeFolder } from '../base/files.js';
import { merged } from '../base/merged.js';
import type { JobHandle, JobResult, OpenTicket, Runner } from '../runners/runner.js';
import type { Session } from '../store/sessions/session.js';
import { StderrFile } from '../store/tickets/stderr-file.js';
import type { Ending, Outcome, StopReason, Ticket, TicketRequest } from '../store/tickets/ticket.js';
import { doneEnding, lostEnding } from '../store/tickets/ticket.js';
import type { TicketFile } from '../store/tickets/ticket-file.js';

/**
 * A ticket is `starting` while admission has it. It then waits, and comes back to admission, or it runs. A stop ends a
 * waiting ticket at once, a starting one in place of its start, and a running one through its handle.
 */
export type TicketState = 'starting' | 'queued' | 'awaiting_approval' | 'running' | 'ended';

const CANCELLED = {
  awaiting_approval: 'It was cancelled while it awaited approval.',
  question: 'It was withdrawn before the owner answered.',
  otherwise: 'It was cancelled before it started.',
};

/** A ticket from its writing until it has its result. */
export class ActiveTicket {
  state: TicketState = 'starting';
  /** The state has changed. `isNews` is false if the ticket's readers see no difference. */
  readonly changed = new Emitter<[isNews: boolean]>();
  readonly ended: Promise<void>;
  handle: JobHandle | undefined;
  /** The result of a job that has run. */
  ending: Ending | undefined;
  /** The same, or that of a job which never started. */
  outcome: Ending | undefined;
  /** Set if the disk refused `ending`. */
  unstored = false;
  /** The finished ticket, where it is known without reading its file. */
  finished: Ticket | undefined;
  /** False for a change to files or word for the owner, which takes no part in MAX_RUNNING or the counts of commands. */
  isCommand = true;
  /** Whether it has once passed admission. */
  admitted = false;
  /** How many requests have waited for it. */
  waiters = 0;
  #file: TicketFile | undefined;
  #stopRequested = false;

  constructor(
    readonly session: Session,
    readonly number: number,
    public request: TicketRequest,
    private readonly logger: Logger,
  ) {
    this.ended = new Promise((resolve) => this.changed.on(() => this.over && resolve()));
  }

  get over(): boolean {
    return this.state === 'ended';
  }

  get waiting(): boolean {
    return this.state === 'queued' || this.state === 'awaiting_approval';
  }

  async stop(reason: StopReason, signal?: NodeJS.Signals): Promise<void> {
    this.#stopRequested = true;
    if (this.waiting) this.endUnstarted('cancelled', '');
    else this.handle?.stop(reason, signal);
    await this.ended;
  }

  /** For a waiting ticket whose job is being admitted again. */
  resume(): void {
    this.#moveTo('starting', false);
  }

  /** Takes over the ticket's file. */
  open(request: TicketRequest, file: TicketFile): OpenTicket {
    [this.request, this.#file] = [request, file];
    return { session: this.session, number: this.number, request, file };
  }

  /** Starts the job, unless a stop came first. `after` is awaited between its end and the storing of its result. */
  start(
    runner: Pick<Runner, 'waitsFor' | 'start'>,
    after?: (ticket: OpenTicket, ending: Ending) => Promise<void>,
  ): void {
    if (this.#stopRequested) {
      this.endUnstarted('cancelled', '');
      return;
    }
    const ticket = this.open(this.request, this.#file as TicketFile);
    this.handle = runner.start?.(ticket);
    this.#moveTo(runner.waitsFor ?? 'running', this.isCommand || !!runner.waitsFor);
    void this.handle?.ended
      .then(async (result) => {
        if (!result) return this.withdraw();
        await after?.(ticket, result.ending).catch((error) => this.#log(error));
        this.#store(ticket.file, result);
      })
      .catch((error) => this.#log(error))
      .finally(() => this.#moveTo('ended'));
  }

  /** For a ticket that an earlier gateway left waiting. */
  awaitApproval(): void {
    this.#moveTo('awaiting_approval');
  }

  /** Gives a result to a ticket whose job has not run under it. If a stop was asked for, that is the result. */
  endUnstarted(status: Ending['status'], note: string, error?: GatewayError): void {
    if (this.over) return;
    const stopped = this.#stopRequested && status !== 'done';
    const waited = this.request.toOwner === 'question' ? CANCELLED.question : CANCELLED.awaiting_approval;
    const cancelNote = this.state === 'awaiting_approval' ? waited : CANCELLED.otherwise;
    const failure = stopped || !error ? undefined : { code: error.code, message: error.message };
    const { startedAt, cwd } = this.request;
    const unstarted = lostEnding({ durationMs: Date.now() - startedAt, cwd, remark: 'not_started' });
    const ending = {
      ...unstarted,
      status: stopped ? 'cancelled' : status,
      ...(status === 'done' && { exitCode: 0, remark: null }),
    };
    this.outcome = ending;
    this.#rewrite({ ...this.request, notes: [stopped ? cancelNote : note], error: failure }, ending);
    this.#moveTo('ended');
  }

  /** Ends a waiting ticket with the owner's answer as its output. If the disk refuses, it throws and goes on waiting. */
  answer(text: string): void {
    const { tickets } = this.session;
    if (!tickets.read(this.number)) this.restore();
    const file = tickets.openForWriting(tickets.read(this.number) as Ticket);
    try {
      // A gateway that was killed here may have written a part of it.
      file.cutOutput(0);
      file.appendOutput(Buffer.from(text));
      const ending = doneEnding(this.request, file.outputBytes());
      file.record(ending);
      this.outcome = ending;
    } finally {
      file.close();
    }
    this.#moveTo('ended');
  }

  /** For a ticket that waited, and whose job could then not be admitted. */
  fail(thrown: unknown, describe: (error: GatewayError) => string): void {
    const error = toGatewayError(thrown);
    if (error !== thrown) this.#log(thrown);
    this.endUnstarted(/^(policy_denied|command_refused)$/.test(error.code) ? 'denied' : 'lost', describe(error), error);
  }

  /** Removes a ticket whose job did nothing, and of which no caller has been told. */
  withdraw(): void {
    try {
      if (this.#file && this.request.separateStderr) new StderrFile(this.#file.path).remove();
      if (this.#file) rmSync(this.#file.path, { force: true });
      if (!this.isCommand) this.session.tickets.numbers.release(this.number);
    } catch (error) {
      this.#log(error);
    }
    this.#moveTo('ended', false);
  }

  /** Leaves a running job to the next gateway, and tells whether it could. */
  detach(): boolean {
    const detached = this.handle?.detach?.() ?? false;
    if (detached) this.#moveTo('ended', false);
    return detached;
  }

  /** Puts the ticket back if its file has been deleted. */
  restore(): void {
    if (this.#file) this.#file.restore();
    else if (this.state === 'queued') this.#rewrite(this.request, { status: 'running', queued: true });
    else this.#rewrite(this.request, { status: 'awaiting_approval' });
  }

  #store(file: TicketFile, { ending, complete, release }: JobResult): void {
    [this.ending, this.outcome] = [ending, ending];
    try {
      file.record(ending);
    } catch (error) {
      this.unstored = true;
      this.#log(error);
    }
    release?.(!this.unstored);
    if (!complete || file.wasDeleted) return;
    const output = { path: file.path, start: file.outputStart, bytes: ending.outputBytes };
    const where = { session: this.session.name, number: this.number };
    this.finished = merged(this.request, { outcome: ending, outputGap: false, output, ...where });
  }

  #rewrite(request: TicketRequest, outcome: Outcome): void {
    try {
      makeFolder(this.session.folder);
      this.#file?.close();
      this.#file = undefined;
      const file = this.session.tickets.write(this.number, request, { status: 'running', queued: true });
      try {
        file.record(outcome);
      } finally {
        file.close();
      }
    } catch (error) {
      this.#log(error);
    }
  }

  #moveTo(state: TicketState, isNews = true): void {
    if (this.over) return;
    this.state = state;
    this.admitted = true;
    if (this.over || this.waiting) {
      this.#file?.close();
      this.#file = undefined;
    }
    this.changed.emit(isNews);
  }

  #log(err: unknown): void {
    this.logger.error(
      { err, session: this.session.name, ticket: this.number },
      'a job could not be started, or its result stored',
    );
  }
}
