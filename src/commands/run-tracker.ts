import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Host } from '../hosts/host.js';
import { endProcessTree } from '../hosts/process-tree.js';
import type { Session } from '../sessions/session.js';
import type { SessionStore } from '../sessions/session-store.js';
import { Shell } from '../shell/shell.js';
import { type JobLabel, ShellFolder } from '../shell/shell-folder.js';
import type { ShellPool } from '../shell/shell-pool.js';
import type { Snapshot } from '../shell/snapshot.js';
import { type Ending, lostEnding, type Ticket, type TicketRequest } from '../tickets/ticket.js';
import type { TicketFile } from '../tickets/ticket-file.js';
import { Run, type RunEnd } from './run.js';
import type { Running } from './running.js';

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
  readonly #runs = new Map<Session, Map<number, { run: Running; ownsState: boolean }>>();
  /** Results that the disk refused, by ticket path. Their shells' folders stay, for the next gateway to collect. */
  readonly #unrecorded = new Map<string, Ending>();

  constructor(
    private readonly host: Host,
    private readonly pool: ShellPool,
    private readonly logger: Logger,
  ) {}

  get count(): number {
    let count = 0;
    for (const runs of this.#runs.values()) count += runs.size;
    return count;
  }

  find(session: Session, ticket: number): Running | undefined {
    return this.#runs.get(session)?.get(ticket)?.run;
  }

  runningIn(session: Session): number[] {
    return [...(this.#runs.get(session)?.keys() ?? [])].sort((a, b) => a - b);
  }

  /** The running ticket whose changes the session will keep, if there is one. */
  stateOwner(session: Session): number | undefined {
    for (const [ticket, { ownsState }] of this.#runs.get(session) ?? []) if (ownsState) return ticket;
    return undefined;
  }

  track(started: Started): Run {
    const { session, label, shell, file, request } = started;
    const run = new Run({
      host: this.host,
      shell,
      file,
      request,
      tag: label.tag,
      onEnd: (end) => this.#store(started, end),
      onError: (err) =>
        this.logger.error({ err, session: session.name, ticket: label.ticket }, 'a command could not be followed'),
    });
    this.add(session, label.ticket, run, label.keepsState);
    return run;
  }

  add(session: Session, ticket: number, run: Running, ownsState = false): void {
    const runs = this.#runs.get(session) ?? new Map();
    this.#runs.set(session, runs.set(ticket, { run, ownsState }));
    run.onOver(() => runs.delete(ticket) && runs.size === 0 && this.#runs.delete(session));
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
    if (ticket?.outcome.status !== 'running' || run || starting) return ticket;
    const known = this.#unrecorded.get(ticket.output.path);
    if (known) return { ...ticket, outcome: known };
    const outcome = lostEnding({ cwd: ticket.cwd, outputBytes: ticket.output.bytes });
    this.#attempt(() => {
      const file = session.tickets.openForWriting(ticket);
      try {
        file.record(outcome);
      } finally {
        file.close();
      }
    });
    return { ...ticket, outcome, outputGap: true };
  }

  /** Ends a session's commands, and what its finished ones left running. `left` counts processes that would not end. */
  async stopSession(session: Session): Promise<{ cancelled: number; left: number }> {
    const tickets = this.runningIn(session);
    const stopped = tickets.map((ticket) => this.find(session, ticket)?.stop('cancelled'));
    const leftovers = endProcessTree(
      this.host,
      { tagPrefix: session.tag, except: tickets.map((ticket) => session.tagOf(ticket)) },
      'SIGTERM',
    );
    await Promise.all([leftovers, ...stopped]);
    const { left } = await endProcessTree(this.host, { tagPrefix: session.tag }, 'SIGKILL');
    return { cancelled: tickets.length, left };
  }

  /** Picks up the commands of an earlier gateway. Those that ended meanwhile have their results when this resolves. */
  async recover(shellsFolder: string, sessions: SessionStore): Promise<void> {
    const settling: Promise<void>[] = [];
    for (const name of readdirSync(shellsFolder)) {
      const folder = new ShellFolder(join(shellsFolder, name));
      try {
        const run = this.#adopt(folder, sessions);
        if (!run) folder.remove();
        else if (run.settling) settling.push(run.ended);
      } catch (err) {
        this.logger.error({ err, shell: name }, 'a command could not be picked up');
      }
    }
    await Promise.all(settling);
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
    for (const run of running) run.detach();
    return running.length;
  }

  #adopt(folder: ShellFolder, sessions: SessionStore): Run | undefined {
    const label = folder.readLabel();
    const session = label && sessions.find(label.session);
    const ticket = label && session?.tickets.read(label.ticket);
    // The time differs if the session was cleared since, and the number is now another command's.
    if (!session || ticket?.outcome.status !== 'running' || ticket.startedAt !== label?.startedAt) return undefined;
    const file = session.tickets.openForWriting(ticket);
    const run = this.track({ session, label, shell: Shell.adopt(folder, label.job), file, request: ticket });
    run.resume(ticket.outcome.stopping);
    return run;
  }

  /** The state goes first: a crash before the result is stored repeats both, and loses neither. */
  #store({ session, label, shell, file, request, state }: Started, end: RunEnd): Ticket | undefined {
    const before = session.snapshot;
    const kept = label.keepsState && end.state !== undefined;
    if (kept) {
      // If /session moved the session while the command ran, that is the later wish.
      const moved = session.movedAt > request.startedAt ? before?.cwd : undefined;
      const cwd = moved ?? label.returnTo ?? end.ending.cwd ?? '/';
      const script = (end.state === 'unchanged' ? before : end.state)?.script ?? '';
      this.#attempt(() => session.setSnapshot({ cwd, script }));
      if (before && before !== session.snapshot) this.pool.forget(before);
    }
    const stateLost = label.keepsState && !kept && end.ending.status === 'done';
    const ending: Ending = stateLost ? { ...end.ending, remark: 'state_lost' } : end.ending;
    if (!this.record(file, ending)) shell.detach();
    else if (end.shell === 'spent') shell.close();
    else {
      shell.folder.forgetCommand();
      const current = kept || (end.state === 'unchanged' && state === session.snapshot);
      shell.holds = end.shell === 'blank' ? 'blank' : (current && session.snapshot) || 'other';
      this.pool.release(shell);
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
