import type { Logger } from 'pino';
import type { Processes } from '../hosts/host.js';
import { endProcessTree } from '../hosts/process-tree.js';
import type { Running } from '../runners/runner.js';
import type { JobLabel } from '../runners/shell/job-file.js';
import type { Shell } from '../runners/shell/shell.js';
import type { ShellPools } from '../runners/shell/shell-pools.js';
import { Run, type RunEnd } from '../runners/shell/shell-run.js';
import type { Session } from '../store/sessions/session.js';
import type { Snapshot } from '../store/sessions/snapshot.js';
import { type Ending, hasEnded, lostEnding, type Ticket, type TicketRequest } from '../store/tickets/ticket.js';
import type { TicketFile } from '../store/tickets/ticket-file.js';

export interface Started {
  session: Session;
  label: Omit<JobLabel, 'job'>;
  shell: Shell;
  file: TicketFile;
  request: TicketRequest;
  /** The state that the command started from, if it was the session's. */
  state?: Snapshot | undefined;
}

/** Knows which commands are running, and stores what each leaves: its result, the session's state, the shell. */
export class RunTracker {
  /** How many commands have ended in each way since this gateway started. */
  readonly endings = new Map<Ending['status'], number>();
  /** Called when a ticket has been made, or its status has changed. */
  onTicket: ((session: Session, ticket: number) => void) | undefined;
  /** Each with the place whose state it will set, if any. */
  readonly #runs = new Map<Session, Map<number, { run: Running; ownsState: string | undefined }>>();
  /** Results that the disk refused, by ticket path. Their shells' folders stay, for the next gateway to collect. */
  readonly #unrecorded = new Map<string, Ending>();
  #detached = false;

  constructor(
    private readonly pools: ShellPools,
    private readonly logger: Logger,
  ) {}

  get count(): number {
    let count = 0;
    for (const runs of this.#runs.values()) for (const { run } of runs.values()) count += run.held ? 0 : 1;
    return count;
  }

  find(session: Session, ticket: number): Running | undefined {
    return this.#runs.get(session)?.get(ticket)?.run;
  }

  /** With those that await approval. */
  runningIn(session: Session): number[] {
    return [...(this.#runs.get(session)?.keys() ?? [])].sort((a, b) => a - b);
  }

  /** The running ticket whose changes the session will keep, if there is one. */
  stateOwner(session: Session, place: string): number | undefined {
    for (const [ticket, { ownsState }] of this.#runs.get(session) ?? []) if (ownsState === place) return ticket;
    return undefined;
  }

  track(started: Started): Run {
    const { session, label, shell, file, request } = started;
    const run = new Run({
      shell,
      file,
      request,
      tag: label.tag,
      onEnd: (end) => this.#store(started, end),
      onError: (err) =>
        this.logger.error({ err, session: session.name, ticket: label.ticket }, 'a command could not be followed'),
    });
    this.add(session, label.ticket, run, label.keepsState ? label.place : undefined);
    return run;
  }

  add(session: Session, ticket: number, run: Running, ownsState?: string): void {
    const runs = this.#runs.get(session) ?? new Map();
    this.#runs.set(session, runs.set(ticket, { run, ownsState }));
    run.onOver(() => {
      if (runs.get(ticket)?.run !== run) return;
      if (runs.delete(ticket) && runs.size === 0) this.#runs.delete(session);
      if (!this.#detached) this.onTicket?.(session, ticket);
    });
    this.onTicket?.(session, ticket);
  }

  /** Stores a result, and tells whether the disk took it. If not, it is kept in memory. */
  record(file: TicketFile, ending: Ending): boolean {
    this.endings.set(ending.status, (this.endings.get(ending.status) ?? 0) + 1);
    if (this.#attempt(() => file.record(ending))) return true;
    this.#unrecorded.set(file.path, ending);
    return false;
  }

  /** A ticket as it truly stands. One that says `running` although nothing runs it is lost. */
  read(session: Session, number: number, starting: boolean): Ticket | undefined {
    const run = this.find(session, number);
    run?.showOutput?.(false);
    const ticket = session.tickets.read(number);
    if (!ticket || hasEnded(ticket.outcome) || run || starting) return ticket;
    const known = this.#unrecorded.get(ticket.output.path);
    if (known) return { ...ticket, outcome: known };
    const remark = ticket.outcome.status === 'awaiting_approval' || ticket.outcome.queued ? 'not_started' : null;
    const outcome = lostEnding({ cwd: ticket.cwd, outputBytes: ticket.output.bytes, remark });
    this.#attempt(() => {
      const file = session.tickets.openForWriting(ticket);
      try {
        file.record(outcome);
      } finally {
        file.close();
      }
    });
    return { ...ticket, outcome, outputGap: !remark };
  }

  /** Ends a session's commands, and what its finished ones left running. `left` counts processes that would not end. */
  async stopSession(
    session: Session,
    hosts: Processes[],
  ): Promise<{ cancelled: number; left: number; failures: string[] }> {
    const tickets = this.runningIn(session);
    const stopped = tickets.map((ticket) => this.find(session, ticket)?.stop('cancelled'));
    const except = tickets.map((ticket) => session.tagOf(ticket));
    const leftovers = hosts.map(async (host) => {
      await Promise.all([endProcessTree(host, { tagPrefix: session.tag, except }, 'SIGTERM'), ...stopped]);
      return (await endProcessTree(host, { tagPrefix: session.tag }, 'SIGKILL')).left;
    });
    const results = await Promise.allSettled(leftovers);
    await Promise.all(stopped);
    const left = results.reduce((sum, result) => sum + (result.status === 'fulfilled' ? result.value : 0), 0);
    const failures = results.flatMap((result) =>
      result.status === 'rejected' ? (result.reason as Error).message : [],
    );
    return { cancelled: tickets.length, left, failures };
  }

  /** Lets go of all commands, after storing the results that are already in. Gives how many still run. */
  async detach(): Promise<number> {
    const all = () =>
      [...this.#runs.values()].flatMap((runs) =>
        [...runs.values()].flatMap(({ run }) => (run instanceof Run ? run : [])),
      );
    for (const run of all()) run.check();
    while (all().some((run) => run.settling)) await Promise.race(all().map((run) => run.ended));
    const running = all();
    this.#detached = true;
    for (const run of running) run.detach();
    return running.length;
  }

  /** The state goes first: a crash before the result is stored repeats both, and loses neither. */
  #store({ session, label, shell, file, request, state }: Started, end: RunEnd): Ticket | undefined {
    const own = session.stateIn(label.place);
    const before = own.snapshot;
    const kept = label.keepsState && end.state !== undefined;
    if (kept) {
      // If /session moved the session while the command ran, that is the later options.
      const moved = own.movedAt > request.startedAt ? before?.cwd : undefined;
      const cwd = moved ?? label.returnTo ?? end.ending.cwd ?? '/';
      const script = (end.state === 'unchanged' ? before : end.state)?.script ?? '';
      this.#attempt(() => own.set({ cwd, script }));
      if (before !== own.snapshot) this.pools.forget(before);
    }
    const stateLost = label.keepsState && !kept && end.ending.status === 'done';
    const ending: Ending = stateLost ? { ...end.ending, remark: 'state_lost' } : end.ending;
    if (!this.record(file, ending)) shell.detach();
    else if (end.shell === 'spent') shell.close();
    else {
      shell.forgetCommand();
      const current = kept || (end.state === 'unchanged' && state === own.snapshot);
      shell.holds = end.shell === 'blank' ? 'blank' : (current && own.snapshot) || 'other';
      this.pools.of(shell.host).release(shell);
    }
    if (!end.whole) return undefined;
    const output = { path: file.path, start: file.outputStart, bytes: ending.outputBytes };
    return { ...request, session: session.name, number: label.ticket, outcome: ending, outputGap: false, output };
  }

  #attempt(write: () => void): boolean {
    try {
      write();
      return true;
    } catch (err) {
      this.logger.error({ err }, "a command's result or state could not be written");
      return false;
    }
  }
}
